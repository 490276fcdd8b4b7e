# A leaf of 64 nearby candidates, and how it catches up with the picks that it has not seen.
#
# Single precision only decides what to skip. It yields a guaranteed lower bound on each
# w(candidate, pick) squared; whatever that cannot rule out is computed in double, as defined.
# So fused multiply-adds are safe here, and every minimum is exact.

cdef enum:
    LEAF = 64

cdef struct Leaf:
    double[LEAF] nearest      # exact, over the picks seen; -inf once picked, and for padding
    double[LEAF] weight
    float[LEAF] norm          # squared length of the offset from the centre, rounded well down
    float[LEAF] limit         # a bound at or above this cannot lower `nearest`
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
    row_t[LEAF] witness
    row_t[2 * LEAF] picks
    intp n_picks


@cython.callspec("INLINED")
cdef inline void plant_leaf(Forest* forest, intp index) noexcept nogil:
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
    for lane in range(LEAF):
        leaf.norm[lane] *= forest.shrink
    forest.summaries[index] = LeafSummary(
        Item(-INFINITY, -1, 0), 0, least_of(leaf.weight, LEAF), INFINITY, 0
    )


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
cdef inline float multiply_add(float a, float b, float c, bint fused) noexcept nogil:
    return fmaf(a, b, c) if fused else a * b + c


@cython.callspec("INLINED")
cdef inline uint64_t picks_in_reach(
    const Forest* forest, intp index, intp first, float* offsets, float* norms, bint fused
) noexcept nogil:
    """Of 64 picks, those near enough to the leaf's box; also their offsets from its centre."""
    cdef const LeafSummary* summary = &forest.summaries[index]
    cdef intp j, lane, n_var = forest.designs.n_var
    cdef const double* column
    cdef double centre, zoom = forest.zoom, least_weight = summary.least_weight
    cdef float offset, half_width, gap, reach = summary.reach, slope = summary.reach_per_weight
    cdef float[LEAF] gaps
    cdef float[LEAF] reaches
    for lane in range(LEAF):
        gaps[lane] = norms[lane] = 0
    for j in range(n_var):
        column = forest.pick_columns + j * forest.pick_stride + first
        centre = forest.centres[index * n_var + j]
        half_width = forest.half_widths[index * n_var + j]
        for lane in range(LEAF):
            offset = <float>((column[lane] - centre) * zoom)
            offsets[j * LEAF + lane] = offset
            norms[lane] = multiply_add(offset, offset, norms[lane], fused)
            gap = greater(fabsf(offset) - half_width, <float>0)
            gaps[lane] = multiply_add(gap, gap, gaps[lane], fused)
    for lane in range(LEAF):
        reaches[lane] = reach
    if forest.designs.weight != NULL:
        column = forest.pick_columns + n_var * forest.pick_stride + first
        for lane in range(LEAF):
            reaches[lane] += slope * <float>fabs(column[lane] - least_weight)
    for lane in range(LEAF):
        reaches[lane] *= reaches[lane]
        gaps[lane] *= forest.shrink
        norms[lane] *= forest.shrink
    # Asking who is out of reach lets a NaN, from infinite weight gaps, count as near.
    return ~lanes_below(reaches, gaps) & (~0ULL >> max(0, LEAF - (forest.n_picks - first)))


@cython.callspec("INLINED")
cdef inline void note_bound(
    const Forest* forest, const Leaf* leaf, Bounds* bounds, float* squares, intp pick
) noexcept nogil:
    cdef intp lane
    cdef float divisor, least
    cdef double weight
    cdef row_t closer, number = <row_t>pick
    if forest.designs.weight != NULL:
        weight = forest.pick_columns[forest.designs.n_var * forest.pick_stride + pick]
        for lane in range(LEAF):
            divisor = fabsf(<float>(leaf.weight[lane] - weight)) + 1
            squares[lane] /= divisor * divisor
    for lane in range(LEAF):
        least = bounds.least[lane]
        closer = -<row_t>(squares[lane] < least)
        bounds.second[lane] = lesser(greater(least, squares[lane]), bounds.second[lane])
        bounds.witness[lane] = (number & closer) | (bounds.witness[lane] & ~closer)
        bounds.least[lane] = lesser(squares[lane], least)
    bounds.picks[bounds.n_picks] = number
    bounds.n_picks += 1


@cython.callspec("INLINED")
cdef inline void bound_picks(
    const Forest* forest, intp index, Bounds* bounds, uint64_t near, intp first,
    const float* offsets, const float* norms, bint fused,
) noexcept nogil:
    """|x - p|^2 = |x|^2 + |p|^2 - 2 x.p, two picks at a time to halve the loads."""
    cdef const Leaf* leaf = &forest.leaves[index]
    cdef intp j, lane, a, b, n_var = forest.designs.n_var
    cdef const float* column
    cdef float offset_a, offset_b
    cdef float[LEAF] squares_a
    cdef float[LEAF] squares_b
    while near:
        a = lowest_bit(near)
        near &= near - 1
        b = lowest_bit(near) if near else a
        near &= near - 1
        for lane in range(LEAF):
            squares_a[lane] = leaf.norm[lane] + norms[a]
            squares_b[lane] = leaf.norm[lane] + norms[b]
        for j in range(n_var):
            column = forest.offsets + (index * n_var + j) * LEAF
            offset_a, offset_b = offsets[j * LEAF + a], offsets[j * LEAF + b]
            for lane in range(LEAF):
                squares_a[lane] = multiply_add(column[lane], offset_a, squares_a[lane], fused)
                squares_b[lane] = multiply_add(column[lane], offset_b, squares_b[lane], fused)
        note_bound(forest, leaf, bounds, squares_a, first + a)
        if b != a:
            note_bound(forest, leaf, bounds, squares_b, first + b)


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
    cdef double zoom = forest.zoom * 1.00001, least_weight = summary.least_weight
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
cdef inline void settle_bounds(const Forest* forest, intp index, Bounds* bounds) noexcept nogil:
    """Replace the bounds that fall under a limit with exact minima, and start afresh."""
    cdef Leaf* leaf = &forest.leaves[index]
    cdef intp i, lane, n_var = forest.designs.n_var
    cdef uint64_t lanes, lowered = lanes_below(bounds.least, leaf.limit)
    cdef double w
    if lowered:
        lanes = lowered
        while lanes and forest.n > 30000:
            prefetch(forest.designs.X + leaf.row[lowest_bit(lanes)] * n_var)
            prefetch(forest.designs.X + (leaf.row[lowest_bit(lanes)] + 1) * n_var - 1)
            lanes &= lanes - 1
        while lowered:
            lane = lowest_bit(lowered)
            lowered &= lowered - 1
            w = exact_w(forest, leaf.row[lane], leaf.weight[lane], bounds.witness[lane])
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
        bounds.witness[lane] = 0
    bounds.n_picks = 0


@cython.callspec("INLINED")
cdef inline void refresh_leaf(Forest* forest, intp item, int worker, bint fused) noexcept nogil:
    cdef intp lane, index = forest.due[item].slot
    cdef Leaf* leaf = &forest.leaves[index]
    cdef LeafSummary* summary = &forest.summaries[index]
    cdef float* offsets = forest.scratch + worker * forest.designs.n_var * LEAF
    cdef intp first = summary.seen
    cdef uint64_t near
    cdef Bounds bounds
    cdef float[LEAF] norms
    cdef double[LEAF] penalty
    cdef int64_t[LEAF] ticket
    cdef int64_t[LEAF] score
    clear_bounds(&bounds)
    while first < forest.n_picks and summary.reach > 0:
        near = picks_in_reach(forest, index, first, offsets, norms, fused)
        bound_picks(forest, index, &bounds, near, first, offsets, norms, fused)
        first += LEAF
        if bounds.n_picks >= LEAF or (bounds.n_picks and first >= forest.n_picks):
            settle_bounds(forest, index, &bounds)
    summary.seen = forest.n_picks
    for lane in range(LEAF):
        ticket[lane] = <int64_t>leaf.row[lane] << 32
        penalty[lane] = 0
    if forest.designs.penalty != NULL:
        for lane in range(LEAF):
            penalty[lane] = forest.designs.penalty[leaf.row[lane]]
    summary.best = best_seat(leaf.nearest, penalty, ticket, score, LEAF)
