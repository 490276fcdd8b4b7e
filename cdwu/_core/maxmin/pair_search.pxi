# The seed pair's search over pairs of tiles, and the bounds that let it skip most of them.
#
# Uses: base, geometry/tiles, maxmin/bounds, maxmin/pairs

cdef enum:
    # With more variables, a box is too loose to be worth testing against each row.
    ROW_TEST_VARIABLES = 24


@cython.callspec("INLINED")
cdef inline bint boxes_may_improve(
    const PairSearch* search, const Pair* best, intp one, intp two, double* needed_squared
) noexcept nogil:
    """Also sets the squared distance that a pair of their rows must have."""
    cdef intp j, n_var = search.tiles.n_var, width = search.tiles.n_columns
    cdef const double* low1 = search.boxes.low + one * width
    cdef const double* high1 = search.boxes.high + one * width
    cdef const double* low2 = search.boxes.low + two * width
    cdef const double* high2 = search.boxes.high + two * width
    cdef const double* labels = search.tiles.label_divisor
    cdef double r1 = high1[n_var + PAIR_RADIUS], r2 = high2[n_var + PAIR_RADIUS]
    cdef double penalty = lesser(low1[n_var + PAIR_PENALTY], low2[n_var + PAIR_PENALTY])
    cdef double a, b, c, d, gap, reach, centre, farthest = 0, least_sum = 0, least_product = 0
    j = n_var + PAIR_WEIGHT
    cdef double divisor = greater(greater(low1[j] - high2[j], low2[j] - high1[j]), 0.0) + 1
    cdef double needed = beside_labels(
        distance_needed(best.score, penalty) * divisor, search.from_labels
    )
    needed_squared[0] = needed * needed
    if r1 + r2 < needed:
        return False
    for j in range(n_var):
        reach = greater(high1[j] - low2[j], high2[j] - low1[j])
        if is_label(labels, j):
            farthest = plus_label(farthest, reach, 0, half_square_of_label(labels[j]))
        else:
            farthest += reach * reach
        centre = search.centre[j]
        a, b, c, d = low1[j] - centre, high1[j] - centre, low2[j] - centre, high2[j] - centre
        gap = greater(-(b + d), greater(a + c, 0.0))
        least_sum += gap * gap
        least_product += lesser(lesser(a * c, a * d), lesser(b * c, b * d))
    # |a - b|^2 = 2|a|^2 + 2|b|^2 - |a + b|^2, which is tight for designs on a shell.
    if 2 * (r1 * r1 + r2 * r2) * search.slack - least_sum < needed * needed:
        return False
    # It is also |a|^2 + |b|^2 - 2 a.b, which is tight on part of a shell.
    if (r1 * r1 + r2 * r2) * search.slack - 2 * least_product < needed * needed:
        return False
    # This bound rounds as a score does, so it can settle ties too.
    cdef double bound = sqrt(farthest) / divisor - penalty
    if bound != best.score:
        return bound > best.score
    cdef double first = lesser(low1[n_var + PAIR_ROW], low2[n_var + PAIR_ROW])
    cdef double second = greater(low1[n_var + PAIR_ROW], low2[n_var + PAIR_ROW])
    return first < best.a or (first == best.a and second < best.b)


@cython.callspec("INLINED")
cdef inline uint64_t rows_that_reach(
    const PairSearch* search, intp tile, intp node, double needed_squared
) noexcept nogil:
    """The same bounds as for boxes, between each row of a tile and a box."""
    cdef intp j, lane, n_var = search.tiles.n_var, width = search.tiles.n_columns
    cdef const double* x = tile_at(&search.tiles, tile)
    cdef double low, high, centre, offset, reach, gap, slack = search.slack
    cdef double radius = search.boxes.high[node * width + n_var + PAIR_RADIUS]
    cdef double[TILE] least_product
    cdef double[TILE] least_sum
    cdef uint64_t rows = 0
    for lane in range(TILE):
        least_product[lane] = least_sum[lane] = 0
    for j in range(n_var):
        centre = search.centre[j]
        low = search.boxes.low[node * width + j] - centre
        high = search.boxes.high[node * width + j] - centre
        for lane in range(TILE):
            offset = x[lane] - centre
            least_product[lane] += lesser(offset * low, offset * high)
            gap = offset + clip(-offset, low, high)
            least_sum[lane] += gap * gap
        x += TILE
    x += PAIR_RADIUS * TILE
    for lane in range(TILE):
        reach = (x[lane] * x[lane] + radius * radius) * slack
        reach = lesser(2 * reach - least_sum[lane], reach - 2 * least_product[lane])
        rows |= <uint64_t>(not reach < needed_squared) << lane
    return rows


@cython.callspec("INLINED")
cdef inline uint64_t rows_far_enough(
    const PairSearch* search, intp tile, uint64_t rows, intp other, double needed_squared, int wide
) noexcept nogil:
    """Those of a tile's rows that may be far enough from a row of the other. With every sign
    turned, `find_hits` finds the distances that may be above a limit."""
    cdef intp p, lane, n_var = search.tiles.n_var
    cdef const float* own = search.rough + tile * (n_var + 1) * TILE
    cdef const float* theirs = search.rough + other * (n_var + 1) * TILE
    cdef float[TILE] limit
    cdef intp[POINTS] lanes
    cdef Block block = Block(
        0, TILE, n_var, Stages(1, 0), 0, theirs, &limit[0], NULL, NULL, 0, NULL, NULL
    )
    cdef Points points
    cdef uint64_t far = 0
    for lane in range(TILE):
        limit[lane] = <float>(-0.4999999 * needed_squared * search.zoom * search.zoom)
    points.step = STRIP
    while rows:
        for p in range(POINTS):
            lane = lanes[p] = lowest_bit(rows) if rows else lanes[0]
            rows &= rows - 1
            points.values[p] = own + place_in_block(lane, n_var + 1)
        if find_hits(&block, &points, wide):
            for p in range(POINTS):
                far |= <uint64_t>(points.hits[p] != 0) << lanes[p]
    return far


@cython.callspec("INLINED")
cdef inline void search_pairs(void* data, intp tile, int worker, int wide) noexcept nogil:
    """Pair a tile with itself and every later one."""
    cdef const PairSearch* search = <PairSearch*>data
    cdef const Tiles* tiles = &search.tiles
    cdef Pair* best = search.best + worker
    cdef Branch[SEARCH_DEPTH] stack
    cdef uint64_t[SEARCH_DEPTH] rows_left
    cdef Branch branch
    cdef uint64_t rows
    cdef intp middle, depth = 1
    cdef double needed = 0
    stack[0] = Branch(0, 0, groups_of(tiles.n, TILE), 0)
    rows_left[0] = (1ULL << min(<intp>TILE, tiles.n - tile * TILE)) - 1
    while depth:
        depth -= 1
        branch, rows = stack[depth], rows_left[depth]
        if branch.last <= tile:
            continue
        if search.leaf_node != NULL:
            if not boxes_may_improve(search, best, search.leaf_node[tile], branch.node, &needed):
                continue
            if tiles.n_var <= ROW_TEST_VARIABLES and branch.last - branch.first > 2:
                rows &= rows_that_reach(search, tile, branch.node, needed)
        if branch.last - branch.first == 1:
            if search.rough != NULL:
                rows = rows_far_enough(search, tile, rows, branch.first, needed, wide)
            while rows:
                offer_tile(tiles, best, tile * TILE + lowest_bit(rows), branch.first)
                rows &= rows - 1
        elif rows:
            middle = (branch.first + branch.last) // 2
            stack[depth] = Branch(
                right_child(branch.node, branch.first, branch.last), middle, branch.last, 0
            )
            stack[depth + 1] = Branch(branch.node + 1, branch.first, middle, 0)
            rows_left[depth] = rows_left[depth + 1] = rows
            depth += 2


cdef extern from *:
    "CDWU_LOOP(SEARCH_PAIRS, search_pairs)"
    Loop SEARCH_PAIRS


cdef int copy_roughly(Team* team, PairSearch* search) except -1 nogil:
    """Offsets from the centre as floats, followed by minus half of their squared length."""
    cdef const Tiles* tiles = &search.tiles
    cdef intp tile, j, lane, n_var = tiles.n_var, n_tiles = groups_of(tiles.n, TILE)
    cdef double widest = search.boxes.high[n_var + PAIR_RADIUS], radius
    cdef double stretch = 1 + rounding_of_bounds(n_var)
    cdef const double* source
    if not can_bound(widest, n_var):
        return 0
    cdef float* target = <float*>take(team, n_tiles * (n_var + 1), TILE * sizeof(float))
    search.rough, search.zoom = target, 1 / widest
    for tile in range(n_tiles):
        source = tile_at(tiles, tile)
        for j in range(n_var):
            for lane in range(TILE):
                target[place_in_block(lane, n_var + 1) + j * STRIP] = <float>(
                    (source[lane] - search.centre[j]) * search.zoom
                )
            source += TILE
        for lane in range(TILE):
            radius = source[PAIR_RADIUS * TILE + lane] * search.zoom
            target[place_in_block(lane, n_var + 1) + n_var * STRIP] = <float>(
                -0.5 * radius * radius * stretch - 1e-30
            )
        target += (n_var + 1) * TILE
    return 0


cdef void number_leaves(row_t* leaf_node, intp node, intp first, intp last) noexcept nogil:
    if last - first == 1:
        leaf_node[first] = <row_t>node
    else:
        number_leaves(leaf_node, node + 1, first, (first + last) // 2)
        number_leaves(leaf_node, right_child(node, first, last), (first + last) // 2, last)
