# How a leaf catches up with the picks that it has not seen.
#
# Its box rules out the distant picks, and bytes or floats nearly all pairs with the rest. The hits
# are measured in double, as defined, so every minimum is exact.
#
# Uses: base, geometry/tiles, maxmin/bounds, maxmin/bytes, maxmin/forest

cdef enum:
    # Hits wait until there are this many, as a row's best often rules out its others.
    HITS_TO_SETTLE = 48
    MOST_HITS = HITS_TO_SETTLE + BYTE_POINTS * LEAF
    # Exact sums under way at once, as each addition waits for the last.
    PAIRS = 4
    PREFETCHED_VALUES = 512
    # Floats are cheaper if bytes leave more than this of LEAF * BYTE_POINTS pairs. Pick number t
    # truly lowers about one minimum in t, so EARLY_HITS / t more are allowed.
    MOST_BYTE_HITS = 24
    EARLY_HITS = 8 * LEAF * BYTE_POINTS

cdef struct Hit:
    float bound    # on w squared
    row_t lane, pick

cdef struct CatchUp:
    const Forest* forest
    Leaf* leaf
    LeafSummary summary    # a copy, as its neighbours in memory belong to other threads
    const double* centre
    const float* box
    float* scratch
    Block block
    Points points
    # A pick matters only within reach + slope * |its rough weight - tightest_weight|.
    float reach, slope, tightest_weight
    bint reach_is_stale, byte_limit_is_stale, has_byte_hits
    int32_t[LEAF] byte_limit
    intp n_hits
    Hit[MOST_HITS] hits


@cython.callspec("INLINED")
cdef inline float reach_at(const CatchUp* job, float weight, int wide) noexcept nogil:
    """For a pick of this rough weight."""
    cdef const Forest* forest = job.forest
    cdef const Leaf* leaf = job.leaf
    cdef double above_least = weight + (forest.pick_weights[0] - job.summary.least_weight)
    cdef Floats own = all_of(<float>above_least, wide), most = all_of(0, wide), divisor
    cdef Floats slack = all_of(<float>2.5e-7 * greater(forest.heaviest, -forest.lightest), wide)
    cdef intp lane
    for lane in range(0, <intp>LEAF, 8):
        divisor = magnitude(minus(load(&leaf.rough_weight[lane]), own), wide)
        divisor = plus(plus(divisor, slack), load(&leaf.rough_one[lane]))
        most = higher(times(times(divisor, divisor), load(&leaf.limit[lane])), most, wide)
    return <float>sqrt(highest_lane(most, wide))


@cython.callspec("INLINED")
cdef inline void measure_reach(CatchUp* job, int wide) noexcept nogil:
    """The reach is convex in a pick's weight, so the chord between the extremes bounds it."""
    cdef float light = job.forest.lightest, heavy = job.forest.heaviest
    cdef float at_light = reach_at(job, light, wide)
    cdef float at_heavy = reach_at(job, heavy, wide) if heavy > light else at_light
    job.reach, job.summary.reach = lesser(at_light, at_heavy), greater(at_light, at_heavy)
    job.tightest_weight = light if at_light < at_heavy else heavy
    job.slope = (job.summary.reach - job.reach) / (heavy - light) if at_light != at_heavy else 0
    job.reach_is_stale = False


@cython.callspec("INLINED")
cdef inline Floats add_gap(
    const float* values, Floats low, Floats high, Floats total, int wide
) noexcept nogil:
    cdef Floats gap = minus(lower(higher(low, load(values), wide), high, wide), load(values))
    return times_plus(gap, gap, total, wide)


@cython.callspec("INLINED")
cdef inline uint64_t beyond_reach(
    const CatchUp* job, const float* weights, Floats squares, int wide
) noexcept nogil:
    cdef Floats reach = magnitude(minus(load(weights), all_of(job.tightest_weight, wide)), wide)
    reach = times_plus(reach, all_of(job.slope, wide), all_of(job.reach, wide), wide)
    return lanes_under(times(reach, reach), times(squares, all_of(job.forest.shrink, wide)), wide)


@cython.callspec("INLINED")
cdef inline uint64_t picks_in_reach(const CatchUp* job, intp first, int wide) noexcept nogil:
    """Of 32 picks, those near enough to the leaf's box."""
    cdef const float* column = rough_picks_at(job.forest, first)
    cdef Floats low, high, a = all_of(0, wide), b = a, c = a, d = a
    cdef intp j
    for j in range(job.block.n_var):
        low, high = all_of(job.box[2 * j], wide), all_of(job.box[2 * j + 1], wide)
        a, b = add_gap(column, low, high, a, wide), add_gap(column + 8, low, high, b, wide)
        c, d = add_gap(column + 16, low, high, c, wide), add_gap(column + 24, low, high, d, wide)
        column += TILE
    return 0xFFFFFFFFULL ^ (
        beyond_reach(job, column, a, wide) | beyond_reach(job, column + 8, b, wide) << 8
        | beyond_reach(job, column + 16, c, wide) << 16
        | beyond_reach(job, column + 24, d, wide) << 24
    )


@cython.callspec("INLINED")
cdef inline void measure_hits(CatchUp* job, Hit* hits, intp n) noexcept nogil:
    """Lower the minima by the exact w of these pairs."""
    cdef const Forest* forest = job.forest
    cdef const double* divisor = forest.designs.divisor
    cdef Leaf* leaf = job.leaf
    cdef intp i, j, lane, first = 0, fetched = 0, n_var = job.block.n_var
    cdef (const double*)[PAIRS] x
    cdef (const double*)[PAIRS] y
    cdef double[PAIRS] total
    cdef double difference, half, w
    cdef Hit hit
    if job.has_byte_hits:
        n = sift_hits(job, hits, n)
    while first < n:
        while fetched < min(n, first + max(2 * PAIRS, PREFETCHED_VALUES // n_var)):
            hit, fetched = hits[fetched], fetched + 1
            for j in range(groups_of(n_var, LINE_DOUBLES)):
                prefetch(forest.designs.X + leaf.row[hit.lane] * n_var + j * LINE_DOUBLES)
                prefetch(forest.pick_rows[hit.pick] + j * LINE_DOUBLES)
        for i in range(PAIRS):
            hit = hits[min(first + i, n - 1)]
            x[i] = forest.designs.X + leaf.row[hit.lane] * n_var
            y[i], total[i] = forest.pick_rows[hit.pick], 0
        for j in range(n_var):
            if is_label(divisor, j):
                half = half_square_of_label(divisor[j])
                for i in range(PAIRS):
                    total[i] = plus_label(total[i], x[i][j] / divisor[j], y[i][j], half)
            elif divisor != NULL and divisor[j] != 1:
                for i in range(PAIRS):
                    difference = x[i][j] / divisor[j] - y[i][j]
                    total[i] += difference * difference
            else:
                for i in range(PAIRS):
                    difference = x[i][j] - y[i][j]
                    total[i] += difference * difference
        for i in range(PAIRS):
            hit = hits[min(first + i, n - 1)]
            lane, w = hit.lane, sqrt(total[i])
            if job.block.weight != NULL:
                w /= fabs(leaf.weight[lane] - forest.pick_weights[hit.pick]) + 1
            leaf.nearest[lane] = lesser(w, leaf.nearest[lane])
            leaf.limit[lane] = limit_for(forest, leaf.nearest[lane])
        first += PAIRS
    job.summary.work += n * (2 * n_var + 30)


@cython.callspec("INLINED")
cdef inline intp sift_hits(const CatchUp* job, Hit* hits, intp n) noexcept nogil:
    """Keep those that the sixteenths cannot rule out. They take a quarter of the memory."""
    cdef const Bytes* rounded = &job.forest.rounded
    cdef const row_t* picked = job.forest.picked
    cdef const Leaf* leaf = job.leaf
    cdef intp i, j, kept = 0
    cdef double least
    cdef Hit hit
    for i in range(-PAIRS, n):
        for j in range(groups_of(rounded.n_words, LINE_DOUBLES) if i + PAIRS < n else 0):
            hit = hits[i + PAIRS]
            prefetch(sixteenths_of(rounded, leaf.row[hit.lane]) + 4 * LINE_DOUBLES * j)
            prefetch(sixteenths_of(rounded, picked[hit.pick]) + 4 * LINE_DOUBLES * j)
        if i >= 0:
            hit = hits[kept] = hits[i]
            least = least_steps_between(rounded, leaf.row[hit.lane], picked[hit.pick])
            kept += least < leaf.nearest[hit.lane] * rounded.zoom
    return kept


@cython.callspec("INLINED")
cdef inline void forget_hits(CatchUp* job) noexcept nogil:
    job.n_hits, job.has_byte_hits = 0, False
    job.reach_is_stale = job.byte_limit_is_stale = True


@cython.callspec("INLINED")
cdef inline void settle_hits(CatchUp* job) noexcept nogil:
    """Measure each row's best hit, and then those that are still too close to call."""
    cdef Hit[LEAF] chosen
    cdef int64_t[LEAF] best
    cdef uint64_t lanes = 0
    cdef intp i, lane, n = 0
    for lane in range(LEAF):
        best[lane] = INT64_MAX
    for i in range(job.n_hits):
        lane = job.hits[i].lane
        lanes |= 1ULL << lane
        best[lane] = min(best[lane], ordered_bits(job.hits[i].bound) & -1024 | i)
    while lanes:
        i = best[lowest_bit(lanes)] & 1023
        lanes &= lanes - 1
        chosen[n] = job.hits[i]
        job.hits[i].bound = INFINITY
        n += 1
    measure_hits(job, chosen, n)
    n = 0
    for i in range(job.n_hits):
        job.hits[n] = job.hits[i]
        n += job.hits[i].bound < job.leaf.limit[job.hits[i].lane]
    measure_hits(job, job.hits, n)
    forget_hits(job)


@cython.callspec("INLINED")
cdef inline void bound_picks(CatchUp* job, row_t* picks, intp n, int wide) noexcept nogil:
    """Compare the leaf with up to six picks. `picks` has room for six."""
    cdef const Forest* forest = job.forest
    cdef Points* points = &job.points
    cdef intp p, lane, n_var = job.block.n_var, n_hits = job.n_hits
    cdef uint64_t lanes
    cdef float* scratch = job.scratch
    for p in range(n, POINTS):
        picks[p] = picks[0]
    for p in range(POINTS):
        points.values[p] = forest.pick_values + picks[p] * forest.n_values
        points.labels[p] = forest.pick_labels + picks[p] * forest.n_labels
        points.weight[p] = <float>(forest.pick_weights[picks[p]] - job.summary.least_weight)
    if job.summary.has_own_centre:
        for p in range(n):
            centre_point(
                forest.pick_rows[picks[p]], job.centre, n_var, forest.stages, forest.zoom,
                forest.shrink, scratch, wide,
            )
            points.values[p] = scratch
            scratch += forest.n_values + LANES
        for p in range(n, POINTS):
            points.values[p] = points.values[0]
    job.summary.work += POINTS * LEAF // 16 * (n_var + 6)
    if not find_hits(&job.block, points, wide):
        return
    for p in range(n):
        lanes = points.hits[p]
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            job.hits[n_hits] = Hit(points.bounds[p][lane], <row_t>lane, picks[p])
            n_hits += 1
    job.n_hits = n_hits


@cython.callspec("INLINED")
cdef inline void set_byte_limits(CatchUp* job) noexcept nogil:
    cdef double nearest, reach, zoom = job.forest.rounded.zoom, margin = job.forest.rounded.margin
    cdef intp lane
    for lane in range(LEAF):
        nearest = job.leaf.nearest[lane]
        reach = nearest * zoom + margin
        job.byte_limit[lane] = <int32_t>(
            lesser(0.5 * reach * reach + 1, 1e9) if nearest > 0 else -1
        )
    job.byte_limit_is_stale = False


@cython.callspec("INLINED")
cdef inline bint bound_in_bytes(
    CatchUp* job, intp index, intp first, uint64_t picks, int wide
) noexcept nogil:
    """Compare the leaf with some of the eight picks from `first`. False if that left too many."""
    cdef const Forest* forest = job.forest
    cdef const Bytes* rounded = &forest.rounded
    cdef intp half, p, lane, n_hits = job.n_hits
    cdef intp most_hits = MOST_BYTE_HITS + EARLY_HITS // (first + BYTE_POINTS)
    cdef double least, zoom = forest.zoom / rounded.zoom
    cdef uint64_t lanes
    cdef ByteBlock block
    if job.byte_limit_is_stale:
        set_byte_limits(job)
    block.points, block.n_words = byte_point(rounded, forest.byte_picks, first), rounded.n_words
    job.summary.work += BYTE_POINTS * LEAF // 64 * (job.block.n_var + 128)
    for half in range(job.block.first_row // BYTE_ROWS, LEAF // BYTE_ROWS):
        block.rows = byte_row(rounded, forest.byte_rows, index * LEAF + half * BYTE_ROWS)
        block.limit = job.byte_limit + half * BYTE_ROWS
        compare_bytes(&block, wide)
        for p in range(BYTE_POINTS // 2):
            lanes = block.under[2 * p] * (picks >> 2 * p & 1)
            lanes |= block.under[2 * p + 1] * (picks >> (2 * p + 1) & 1) << BYTE_ROWS
            if n_hits - job.n_hits + count_bits(lanes) > most_hits:
                return False
            while lanes:
                lane = lowest_bit(lanes)
                lanes &= lanes - 1
                least = block.excess[2 * p + lane // BYTE_ROWS][lane % BYTE_ROWS]
                least = sqrt(2 * greater(least + block.limit[lane % BYTE_ROWS], 0.0))
                least = greater(least - rounded.margin, 0.0) * zoom
                job.hits[n_hits] = Hit(
                    <float>(least * least), <row_t>(half * BYTE_ROWS + lane % BYTE_ROWS),
                    <row_t>(first + 2 * p + lane // BYTE_ROWS),
                )
                n_hits += 1
    job.n_hits, job.has_byte_hits = n_hits, True
    return True


@cython.callspec("INLINED")
cdef inline uint64_t picks_left_by_bytes(
    CatchUp* job, intp index, intp first, uint64_t picks, int wide
) noexcept nogil:
    """Account for some of 32 picks. Returns those left once bytes prove too coarse."""
    cdef intp at
    while picks:
        at = lowest_bit(picks) & -BYTE_POINTS
        if not bound_in_bytes(job, index, first + at, picks >> at, wide):
            break
        picks &= ~0ULL << (at + BYTE_POINTS)
        if job.n_hits >= HITS_TO_SETTLE:
            settle_hits(job)
    return picks


@cython.callspec("INLINED")
cdef inline void refresh_leaf(
    Forest* forest, intp index, int64_t* go_on, int worker, int wide
) noexcept nogil:
    """Stops short once `go_on`, unless it is NULL, points to 0."""
    cdef CatchUp job
    cdef Leaf* leaf = &forest.leaves[index]
    cdef intp n_var = forest.designs.n_var, seen = forest.summaries[index].seen
    cdef intp first = seen & -TILE, at = 0, n_near = 0, pause = forest.summaries[index].pause
    cdef intp untested = pause // 2, without_bytes = 0, byte_pause = 0
    cdef row_t[TILE + 2 * POINTS] near
    cdef uint64_t picks, fresh
    cdef intp end = forest.n_picks
    cdef bint last
    if seen == forest.n_picks:
        return
    job.forest, job.leaf, job.summary = forest, leaf, forest.summaries[index]
    job.centre, job.box = forest.centres + index * n_var, forest.boxes + 2 * index * n_var
    job.block = Block(
        0, LEAF, n_var, forest.stages, job.summary.patience,
        forest.blocks + index * forest.n_values * LEAF, &leaf.limit[0], NULL, &leaf.rough_one[0],
        forest.n_labels, forest.row_labels + index * forest.n_labels * LEAF, forest.label_squares,
    )
    while job.block.first_row < LEAF and leaf.nearest[job.block.first_row] < 0:
        job.block.first_row += 1
    if forest.designs.weight != NULL:
        job.block.weight = leaf.rough_weight
    job.scratch = <float*>scratch_of(forest, worker)
    job.points.step = 1
    forget_hits(&job)
    while first < end:
        fresh = ~(~0ULL << min(<intp>TILE, forest.n_picks - first)) & ~0ULL << max(0, seen - first)
        if untested:
            picks, untested = fresh, untested - 1
        else:
            if job.reach_is_stale:
                measure_reach(&job, wide)
            if job.summary.reach == 0:
                break
            picks = fresh & picks_in_reach(&job, first, wide)
            # A box that rules out nothing, as with many variables, is tested ever less often.
            untested = pause = min(2 * pause + 1, 15) if picks == fresh and first else 0
        if without_bytes:
            without_bytes -= 1
        elif forest.byte_rows != NULL and picks == fresh:
            picks = picks_left_by_bytes(&job, index, first, picks, wide)
            without_bytes = byte_pause = min(2 * byte_pause + 1, 15) if picks else 0
        if picks and not job.summary.has_floats:
            fill_offsets(forest, index, job.summary.has_own_centre, <double*>job.scratch)
            job.summary.has_floats = True
        while picks:
            near[n_near] = <row_t>(first + lowest_bit(picks))
            picks &= picks - 1
            n_near += 1
        first += TILE
        if go_on != NULL and not atomic_load(go_on):
            end = min(first, end)
        last, at = first >= end, 0
        while n_near - at >= (1 if last else POINTS):
            bound_picks(&job, near + at, min(<intp>POINTS, n_near - at), wide)
            at += POINTS
            if job.n_hits >= HITS_TO_SETTLE:
                settle_hits(&job)
        if 0 < at <= n_near:
            n_near -= at
            memcpy(near, near + at, POINTS * sizeof(row_t))
    if job.n_hits:
        settle_hits(&job)
    job.summary.patience, job.summary.pause = <row_t>job.block.patience, <row_t>pause
    job.summary.seen, job.summary.best = <row_t>end, best_of_leaf(forest, leaf, wide)
    forest.summaries[index] = job.summary
