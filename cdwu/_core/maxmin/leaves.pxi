# A leaf of 64 nearby candidates, and how it catches up with the picks that it has not seen.
#
# Single precision only decides what to skip. It yields a guaranteed lower bound on each
# w(candidate, pick) squared; whatever that cannot rule out is computed in double, as defined.
# So fused multiply-adds are safe here, and every minimum is exact.
#
# Uses: base, geometry/tiles, maxmin/dense

cdef extern from "_core/maxmin/sieve.h" nogil:
    ctypedef struct Sieve:
        intp n_var
        const float* offsets
        const float* norms
        const float* limits
        const float* weights
        const float* ones
        const float* pick_offsets
        const float* pick_norms
        const double* pick_weights
        double least_weight
    uint64_t sift_picks "cdwu_sift_picks"(const Sieve* sieve, uint64_t asked)

cdef enum:
    LEAF = 64
    # A bound's low bits say which of up to 128 picks it belongs to.
    BOUND_BITS = -128
    LEAST_SIFTED = 7
    CACHED_VALUES = 90000

cdef struct Leaf:
    double[LEAF] nearest      # exact, over the picks seen; -inf once picked, and for padding
    double[LEAF] weight
    float[LEAF] norm          # squared length of the offset from the centre, rounded well down
    float[LEAF] limit         # a bound at or above this cannot lower `nearest`
    float[LEAF] rough_weight  # above the leaf's least
    float[LEAF] rough_one     # the 1 in w's divisor, with room for the rounding of the weights
    row_t[LEAF] row

cdef struct LeafSummary:
    Item best
    intp seen
    # A pick of weight d matters only within reach + reach_per_weight * |d - least_weight|.
    double least_weight
    float reach, reach_per_weight

cdef struct Forest:
    const Designs* designs
    const row_t* rows
    intp n
    Leaf* leaves
    LeafSummary* summaries
    double* centres           # [leaf][variable]
    float* half_widths        # [leaf][variable]
    float* offsets            # [leaf][variable][LEAF]: -2 * zoom * (x - centre)
    double zoom               # a power of two that brings distances into a float's range
    float shrink              # 1, less the worst relative rounding in a squared distance
    # The picks, scaled: by row, and by column with the weight as a last column.
    double* pick_rows
    double* pick_columns
    intp pick_stride
    intp n_picks
    const Item* due           # the leaves to refresh, in `slot`
    float* scratch            # for each thread, [variable][LEAF]

# The least and second least bound of each candidate over a list of picks.
cdef struct Bounds:
    float[LEAF] least
    float[LEAF] second
    row_t[2 * LEAF] picks
    row_t n_picks

# Two picks, as a leaf sees them.
cdef struct PickPair:
    const float* offsets_a
    const float* offsets_b
    float norm_a, norm_b, weight_a, weight_b
    row_t number              # of the first, in the list of picks
    bint weighted


@cython.callspec("INLINED")
cdef inline void plant_leaf(void* data, intp index, int worker, bint wide) noexcept nogil:
    cdef Forest* forest = <Forest*>data
    cdef const Designs* designs = forest.designs
    cdef Leaf* leaf = &forest.leaves[index]
    cdef intp j, lane, n_var = designs.n_var, size = min(<intp>LEAF, forest.n - index * LEAF)
    cdef double[LEAF] column
    cdef double low, high, centre, divisor
    cdef float offset
    cdef float* offsets
    for lane in range(LEAF):
        leaf.row[lane] = forest.rows[index * LEAF + min(lane, size - 1)]
        prefetch(designs.X + leaf.row[lane] * n_var)
        leaf.weight[lane] = value_or_zero(designs.weight, leaf.row[lane])
        leaf.nearest[lane] = INFINITY if lane < size else -INFINITY
        leaf.limit[lane] = INFINITY if lane < size else -INFINITY
        leaf.norm[lane] = 0
    for j in range(n_var):
        for lane in range(LEAF):
            column[lane] = designs.X[leaf.row[lane] * n_var + j]
        if designs.divisor != NULL:
            divisor = designs.divisor[j]
            for lane in range(LEAF):
                column[lane] /= divisor
        low, high = least_of(column, LEAF), greatest_of(column, LEAF)
        centre = low + 0.5 * (high - low)
        forest.centres[index * n_var + j] = centre
        forest.half_widths[index * n_var + j] = <float>(
            greater(high - centre, centre - low) * forest.zoom * 1.000001
        )
        offsets = forest.offsets + (index * n_var + j) * LEAF
        for lane in range(LEAF):
            offset = <float>((column[lane] - centre) * forest.zoom)
            offsets[lane] = -2 * offset
            leaf.norm[lane] += offset * offset
    low = least_of(leaf.weight, LEAF)
    for lane in range(LEAF):
        leaf.norm[lane] *= forest.shrink
        leaf.rough_weight[lane] = <float>(leaf.weight[lane] - low)
        leaf.rough_one[lane] = 1 + <float>2.5e-7 * leaf.rough_weight[lane]
    forest.summaries[index] = LeafSummary(Item(-INFINITY, -1, 0), 0, low, INFINITY, 0)


cdef extern from *:
    "CDWU_LOOP(PLANT_LEAF, plant_leaf)"
    Loop PLANT_LEAF


@cython.callspec("INLINED")
cdef inline uint64_t lanes_below(const float* values, const float* limits) noexcept nogil:
    cdef uint32_t lane, low = 0, high = 0
    for lane in range(LEAF // 2):
        low |= <uint32_t>(values[lane] < limits[lane]) << lane
    values, limits = values + LEAF // 2, limits + LEAF // 2
    for lane in range(LEAF // 2):
        high |= <uint32_t>(values[lane] < limits[lane]) << lane
    return <uint64_t>high << 32 | low


@cython.callspec("INLINED")
cdef inline Floats add_gap(Floats offset, Floats radius, Floats total, bint wide) noexcept nogil:
    cdef Floats gap = higher(minus(magnitude(offset, wide), radius), all_of(0, wide), wide)
    return times_plus(gap, gap, total, wide)


@cython.callspec("INLINED")
cdef inline uint64_t picks_in_reach(
    const Forest* forest, intp index, intp first, float* offsets, float* norms, bint wide
) noexcept nogil:
    """Of 64 picks, those near enough to the leaf's box; also their offsets from its centre."""
    cdef const LeafSummary* summary = &forest.summaries[index]
    cdef intp j, lane, n_var = forest.designs.n_var
    cdef const double* column
    cdef double centre, zoom = forest.zoom, least_weight = summary.least_weight
    cdef float reach = summary.reach, slope = summary.reach_per_weight
    cdef Floats a, b, half_width, norm_a, norm_b, gap_a, gap_b, shrink = all_of(forest.shrink, wide)
    cdef float[LEAF] gaps
    cdef float[LEAF] reaches
    for j in range(n_var):
        column = forest.pick_columns + j * forest.pick_stride + first
        centre = forest.centres[index * n_var + j]
        for lane in range(LEAF):
            offsets[j * LEAF + lane] = <float>((column[lane] - centre) * zoom)
    for lane in range(0, <intp>LEAF, 16):
        norm_a = all_of(0, wide)
        norm_b, gap_a, gap_b = norm_a, norm_a, norm_a
        for j in range(n_var):
            a, b = load(offsets + j * LEAF + lane), load(offsets + j * LEAF + lane + 8)
            half_width = all_of(forest.half_widths[index * n_var + j], wide)
            norm_a, gap_a = times_plus(a, a, norm_a, wide), add_gap(a, half_width, gap_a, wide)
            norm_b, gap_b = times_plus(b, b, norm_b, wide), add_gap(b, half_width, gap_b, wide)
        store(norms + lane, times(norm_a, shrink))
        store(norms + lane + 8, times(norm_b, shrink))
        store(gaps + lane, times(gap_a, shrink))
        store(gaps + lane + 8, times(gap_b, shrink))
    for lane in range(LEAF):
        reaches[lane] = reach
    if forest.designs.weight != NULL:
        column = forest.pick_columns + n_var * forest.pick_stride + first
        for lane in range(LEAF):
            reaches[lane] += slope * <float>fabs(column[lane] - least_weight)
    for lane in range(LEAF):
        reaches[lane] *= reaches[lane]
    return ~lanes_below(reaches, gaps) & (~0ULL >> max(0, LEAF - (forest.n_picks - first)))


@cython.callspec("INLINED")
cdef inline uint64_t picks_that_matter(
    const Forest* forest, intp index, uint64_t near, intp first, const float* offsets,
    const float* norms,
) noexcept nogil:
    cdef const Leaf* leaf = &forest.leaves[index]
    cdef intp n_var = forest.designs.n_var
    cdef Sieve sieve = Sieve(
        n_var, forest.offsets + index * n_var * LEAF, &leaf.norm[0], &leaf.limit[0],
        &leaf.rough_weight[0], &leaf.rough_one[0], offsets, norms, NULL,
        forest.summaries[index].least_weight,
    )
    if forest.designs.weight != NULL:
        sieve.pick_weights = forest.pick_columns + n_var * forest.pick_stride + first
    return sift_picks(&sieve, near)


@cython.callspec("INLINED")
cdef inline Floats weighed(
    const Leaf* leaf, intp lane, Floats squares, float d, bint wide
) noexcept nogil:
    cdef Floats gap = magnitude(minus(load(&leaf.rough_weight[lane]), all_of(d, wide)), wide)
    cdef Floats divisor = plus(gap, load(&leaf.rough_one[lane]))
    return over(squares, times(divisor, divisor))


@cython.callspec("INLINED")
cdef inline void note_bounds(
    const Leaf* leaf, Bounds* bounds, intp lane, Floats a, Floats b, const PickPair* pair, bint wide
) noexcept nogil:
    if pair.weighted:
        a = weighed(leaf, lane, a, pair.weight_a, wide)
        b = weighed(leaf, lane, b, pair.weight_b, wide)
    a = tagged(a, words_of(BOUND_BITS, wide), words_of(pair.number, wide))
    b = tagged(b, words_of(BOUND_BITS, wide), words_of(pair.number + 1, wide))
    cdef Floats least = load(&bounds.least[lane]), nearer = lower(a, b, wide)
    cdef Floats second = lower(load(&bounds.second[lane]), higher(b, a, wide), wide)
    store(&bounds.second[lane], lower(second, higher(least, nearer, wide), wide))
    store(&bounds.least[lane], lower(nearer, least, wide))


@cython.callspec("INLINED")
cdef inline void bound_half_leaf(
    const Forest* forest, intp index, intp lane, Bounds* bounds, const PickPair* pair, bint wide
) noexcept nogil:
    """|x - p|^2 = |x|^2 + |p|^2 - 2 x.p. Two picks by 32 rows fill the registers."""
    cdef const Leaf* leaf = &forest.leaves[index]
    cdef intp j, n_var = forest.designs.n_var
    cdef const float* column = forest.offsets + index * n_var * LEAF + lane
    cdef const float* norm = &leaf.norm[lane]
    cdef Floats x, p = all_of(pair.norm_a, wide), q = all_of(pair.norm_b, wide)
    cdef Floats a0 = plus(load(norm), p), b0 = plus(load(norm), q)
    cdef Floats a1 = plus(load(norm + 8), p), b1 = plus(load(norm + 8), q)
    cdef Floats a2 = plus(load(norm + 16), p), b2 = plus(load(norm + 16), q)
    cdef Floats a3 = plus(load(norm + 24), p), b3 = plus(load(norm + 24), q)
    for j in range(n_var):
        p, q = all_of(pair.offsets_a[j * LEAF], wide), all_of(pair.offsets_b[j * LEAF], wide)
        x = load(column + j * LEAF)
        a0, b0 = times_plus(x, p, a0, wide), times_plus(x, q, b0, wide)
        x = load(column + j * LEAF + 8)
        a1, b1 = times_plus(x, p, a1, wide), times_plus(x, q, b1, wide)
        x = load(column + j * LEAF + 16)
        a2, b2 = times_plus(x, p, a2, wide), times_plus(x, q, b2, wide)
        x = load(column + j * LEAF + 24)
        a3, b3 = times_plus(x, p, a3, wide), times_plus(x, q, b3, wide)
    note_bounds(leaf, bounds, lane, a0, b0, pair, wide)
    note_bounds(leaf, bounds, lane + 8, a1, b1, pair, wide)
    note_bounds(leaf, bounds, lane + 16, a2, b2, pair, wide)
    note_bounds(leaf, bounds, lane + 24, a3, b3, pair, wide)


@cython.callspec("INLINED")
cdef inline void bound_picks(
    const Forest* forest, intp index, Bounds* bounds, uint64_t near, intp first,
    const float* offsets, const float* norms, bint weighted, bint wide,
) noexcept nogil:
    cdef const double* weights = forest.pick_columns + forest.designs.n_var * forest.pick_stride
    cdef double least_weight = forest.summaries[index].least_weight
    cdef PickPair pair
    cdef intp a, b, half
    pair.weighted = weighted
    while near:
        a = lowest_bit(near)
        near &= near - 1
        # An odd pick out is paired with itself, as if from far away.
        b = lowest_bit(near) if near else a
        pair.norm_a, pair.norm_b = norms[a], norms[b] if near else 1e38
        near &= near - 1
        pair.offsets_a, pair.offsets_b, pair.number = offsets + a, offsets + b, bounds.n_picks
        pair.weight_a = <float>(weights[first + a] - least_weight) if weighted else 0
        pair.weight_b = <float>(weights[first + b] - least_weight) if weighted else 0
        for half in range(2):
            bound_half_leaf(forest, index, half * LEAF // 2, bounds, &pair, wide)
        bounds.picks[pair.number] = <row_t>(first + a)
        bounds.picks[pair.number + 1] = <row_t>(first + b)
        bounds.n_picks += 2


@cython.callspec("INLINED")
cdef inline double exact_w(const Forest* forest, intp row, double weight, intp pick) noexcept nogil:
    cdef intp j, n_var = forest.designs.n_var
    cdef const double* point = forest.pick_rows + pick * n_var
    cdef double difference, total = 0
    for j in range(n_var):
        difference = scaled(forest.designs, row, j) - point[j]
        total += difference * difference
    if forest.designs.weight == NULL:
        return sqrt(total)
    return sqrt(total) / (fabs(weight - forest.pick_columns[n_var * forest.pick_stride + pick]) + 1)


@cython.callspec("INLINED")
cdef inline void set_limits(const Forest* forest, intp index) noexcept nogil:
    cdef Leaf* leaf = &forest.leaves[index]
    cdef LeafSummary* summary = &forest.summaries[index]
    cdef intp lane
    cdef double zoom = forest.zoom * 1.00002, least_weight = summary.least_weight
    cdef double[LEAF] reach
    # The small constants cover underflow. Nothing can lower a minimum of zero.
    for lane in range(LEAF):
        reach[lane] = leaf.nearest[lane] * zoom + 1e-15 if leaf.nearest[lane] > 0 else 0
    for lane in range(LEAF):
        leaf.limit[lane] = <float>(reach[lane] * reach[lane] if reach[lane] > 0 else -INFINITY)
    summary.reach = summary.reach_per_weight = <float>greatest_of(reach, LEAF)
    if forest.designs.weight != NULL and summary.reach > 0:
        for lane in range(LEAF):
            reach[lane] *= leaf.weight[lane] - least_weight + 1
        summary.reach = <float>greatest_of(reach, LEAF)


@cython.callspec("INLINED")
cdef inline void prefetch_row(const double* x, intp n_var) noexcept nogil:
    """Of a long row only the start, from which the CPU goes on by itself."""
    cdef intp j
    for j in range(0, min(n_var - 1, 32), 8):
        prefetch(x + j)
    prefetch(x + min(n_var - 1, 32))


@cython.callspec("INLINED")
cdef inline void settle_bounds(const Forest* forest, intp index, Bounds* bounds) noexcept nogil:
    """Replace the bounds that fall under a limit with exact minima, and start afresh."""
    cdef Leaf* leaf = &forest.leaves[index]
    cdef intp i, lane, n_var = forest.designs.n_var
    cdef uint64_t lanes, lowered = lanes_below(bounds.least, leaf.limit)
    cdef double w
    if lowered:
        lanes = lowered
        while lanes and forest.n * n_var > CACHED_VALUES:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            i = bounds.picks[tag_of(bounds.least[lane], BOUND_BITS)]
            prefetch_row(forest.designs.X + leaf.row[lane] * n_var, n_var)
            prefetch_row(forest.pick_rows + i * n_var, n_var)
        while lowered:
            lane = lowest_bit(lowered)
            lowered &= lowered - 1
            i = tag_of(bounds.least[lane], BOUND_BITS)
            w = exact_w(forest, leaf.row[lane], leaf.weight[lane], bounds.picks[i])
            leaf.nearest[lane] = lesser(w, leaf.nearest[lane])
        set_limits(forest, index)
        # Where a second pick was too close to call, all of them are measured.
        lanes = lanes_below(bounds.second, leaf.limit)
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            for i in range(bounds.n_picks):
                w = exact_w(forest, leaf.row[lane], leaf.weight[lane], bounds.picks[i])
                leaf.nearest[lane] = lesser(w, leaf.nearest[lane])
    clear_bounds(bounds)


@cython.callspec("INLINED")
cdef inline void clear_bounds(Bounds* bounds) noexcept nogil:
    cdef intp lane
    for lane in range(LEAF):
        bounds.least[lane] = bounds.second[lane] = INFINITY
    bounds.n_picks = 0


@cython.callspec("INLINED")
cdef inline void refresh_leaf(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Forest* forest = <Forest*>data
    cdef intp lane, index = forest.due[item].slot
    cdef Leaf* leaf = &forest.leaves[index]
    cdef LeafSummary* summary = &forest.summaries[index]
    cdef float* offsets = forest.scratch + worker * forest.designs.n_var * LEAF
    cdef intp first = summary.seen
    cdef uint64_t near
    cdef Bounds bounds
    cdef float[LEAF] norms
    cdef double[LEAF] penalty
    cdef int64_t[LEAF] row_and_slot
    cdef int64_t[LEAF] score
    clear_bounds(&bounds)
    while first < forest.n_picks and summary.reach > 0:
        near = picks_in_reach(forest, index, first, offsets, norms, wide)
        # Until a leaf has seen some picks, or when few are in reach, most of them do matter.
        if wide and variant == AVX512 and first > 0 and count_bits(near) >= LEAST_SIFTED:
            near = picks_that_matter(forest, index, near, first, offsets, norms)
        if forest.designs.weight != NULL:
            bound_picks(forest, index, &bounds, near, first, offsets, norms, True, wide)
        else:
            bound_picks(forest, index, &bounds, near, first, offsets, norms, False, wide)
        first += LEAF
        if bounds.n_picks >= LEAF or (bounds.n_picks and first >= forest.n_picks):
            settle_bounds(forest, index, &bounds)
    summary.seen = forest.n_picks
    for lane in range(LEAF):
        row_and_slot[lane] = <int64_t>leaf.row[lane] << 32
        penalty[lane] = 0
    if forest.designs.penalty != NULL:
        for lane in range(LEAF):
            penalty[lane] = forest.designs.penalty[leaf.row[lane]]
    summary.best = best_candidate(leaf.nearest, penalty, row_and_slot, score, LEAF)


cdef extern from *:
    "CDWU_LOOP(REFRESH_LEAF, refresh_leaf)"
    Loop REFRESH_LEAF
