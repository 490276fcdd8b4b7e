# The ordered pair a != b with the largest w(a, b) - P[a] (Algorithm 1, step 2).
#
# A few sweeps find a good pair. A row too near the centre to beat it is dropped, which usually
# leaves a handful. Many survivors go into a k-d tree, whose boxes rule out most of their pairs.
# With many variables neither helps much, so a scan in bytes is tried first.
#
# Uses: base, geometry/kd_order, geometry/tiles, maxmin/pairs, maxmin/pair_scan,
#   maxmin/pair_search, maxmin/sphere

@cython.callspec("INLINED")
cdef inline double* measure_radii(const PairSearch* search, intp tile) noexcept nogil:
    cdef intp lane, n_var = search.tiles.n_var
    cdef double* radius = tile_at(&search.tiles, tile) + (n_var + PAIR_RADIUS) * TILE
    cdef double[TILE] squares
    tile_squares(tile_at(&search.tiles, tile), search.centre, 1, n_var, squares)
    for lane in range(TILE):
        radius[lane] = sqrt(squares[lane]) * search.slack + 1e-150
    return radius


@cython.callspec("INLINED")
cdef inline void find_good_pair(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Measure the radii, find a good pair, and give radius -1 to rows that cannot match it."""
    cdef PairSearch* search = <PairSearch*>data
    cdef Tiles* tiles = &search.tiles
    cdef intp t, j, lane, start = 0, partner, n_var = tiles.n_var
    cdef intp n_tiles = groups_of(tiles.n, TILE)
    cdef double total, widest = -1, least_penalty = INFINITY, needed
    cdef double* radius
    memset(search.centre_sums, 0, n_var * TILE * sizeof(double))
    for t in range(n_tiles):
        for j in range(n_var * TILE):
            search.centre_sums[j] += tile_at(tiles, t)[j]
    for j in range(n_var):
        total = 0
        for lane in range(TILE):
            total += search.centre_sums[j * TILE + lane]
        search.centre[j] = total / (n_tiles * TILE) if fabs(total) < INFINITY else 0
    for t in range(n_tiles):
        radius = measure_radii(search, t)
        least_penalty = lesser(
            least_penalty, least_of(tile_at(tiles, t) + (n_var + PAIR_PENALTY) * TILE, TILE)
        )
        if greatest_of(radius, TILE) > widest:
            for lane in range(TILE):
                if radius[lane] > widest:
                    widest, start = radius[lane], t * TILE + lane
    for _ in range(3):
        partner = -1
        for t in range(n_tiles):
            partner = max(partner, offer_tile(tiles, search.best, start, t))
        if partner < 0:
            break
        start = partner
    needed = beside_labels(distance_needed(search.best.score, least_penalty), search.from_labels)
    for t in range(n_tiles):
        radius = tile_at(tiles, t) + (n_var + PAIR_RADIUS) * TILE
        for lane in range(TILE):
            radius[lane] = -1 if radius[lane] + widest < needed else radius[lane]


cdef extern from *:
    "CDWU_LOOP(FIND_GOOD_PAIR, find_good_pair)"
    Loop FIND_GOOD_PAIR


cdef int load_pool(
    Team* team, Tiles* tiles, const Designs* designs, const row_t* rows, intp n
) except -1 nogil:
    cdef intp i, row
    cdef double* extra
    tiles.n = n
    fill_tiles(team, tiles, designs, rows)
    for i in range(groups_of(n, TILE) * TILE):
        row = rows[min(i, n - 1)]
        extra = tile_row(tiles, i) + tiles.n_var * TILE
        extra[PAIR_WEIGHT * TILE] = value_or_zero(designs.weight, row)
        extra[PAIR_PENALTY * TILE] = value_or_zero(designs.penalty, row)
        extra[PAIR_ROW * TILE] = row
    return 0


cdef int order_survivors(Team* team, const Tiles* tiles, row_t* slots, intp n) except -1 nogil:
    cdef intp j, n_var = tiles.n_var
    cdef double* divisor = <double*>take(team, tiles.n_columns, sizeof(double))
    for j in range(tiles.n_columns):
        divisor[j] = 1
    # Weights a unit apart halve a score. With many variables, only the radii rule anything out.
    divisor[n_var + PAIR_WEIGHT] = 0.1 / tile_row(tiles, slots[0])[(n_var + PAIR_RADIUS) * TILE]
    divisor[n_var + PAIR_RADIUS] = 1.0 / n_var
    divisor[n_var + PAIR_ROW] = INFINITY
    cdef KdOrder kd = kd_of_rows(tiles.values, n, tiles.n_columns, TILE)
    kd.stride, kd.tile_bits, kd.divisor = tiles.n_columns * TILE, TILE_BITS, divisor
    return kd_order(team, &kd, slots)


cdef void pool_best_pairs(const Team* team, Pair* best) noexcept nogil:
    """Give every thread the best of all."""
    cdef intp i
    for i in range(1, team.size):
        offer_pair(best, best[i].score, best[i].a, best[i].b)
    for i in range(1, team.size):
        best[i] = best[0]


cdef int search_for_pair(
    Team* team, const Designs* designs, const row_t* pool, intp n_pool, Pair* best
) except -1 nogil:
    cdef PairSearch search
    cdef Tiles* tiles = &search.tiles
    cdef intp i, n = 0, n_var = designs.n_var, radius_at = (n_var + PAIR_RADIUS) * TILE
    search.slack = 1 + 1e-12 + 1e-15 * n_var
    search.from_labels = most_from_labels(designs, pool, n_pool)
    search.centre = <double*>take(team, n_var, sizeof(double))
    search.centre_sums = <double*>take(team, n_var * TILE, sizeof(double))
    search.best, search.leaf_node, search.rough = best, NULL, NULL
    open_tiles(team, tiles, n_pool, n_var, PAIR_COLUMNS)
    load_pool(team, tiles, designs, pool, n_pool)
    run_item(FIND_GOOD_PAIR, &search, 0, 0)

    cdef row_t* survivors = <row_t*>take(team, n_pool, sizeof(row_t))
    for i in range(n_pool):
        survivors[n] = <row_t>i
        n += tile_row(tiles, i)[radius_at] >= 0
    if move_to_sphere_centre(team, tiles, survivors, n, search.centre):
        for i in range(groups_of(n_pool, TILE)):
            measure_radii(&search, i)
    if n > PAIR_TREE_ROWS:
        order_survivors(team, tiles, survivors, n)
    for i in range(n):
        survivors[i] = pool[survivors[i]]
    load_pool(team, tiles, designs, survivors, n)
    if n > PAIR_TREE_ROWS:
        for i in range(groups_of(n, TILE)):
            measure_radii(&search, i)
        build_boxes(team, tiles, &search.boxes)
        search.leaf_node = <row_t*>take(team, groups_of(n, TILE), sizeof(row_t))
        number_leaves(search.leaf_node, 0, 0, groups_of(n, TILE))
        copy_roughly(team, &search)

    pool_best_pairs(team, best)
    return share(team, SEARCH_PAIRS, &search, groups_of(n, TILE))


cdef int pick_seed_pair(
    Team* team, const Designs* designs, const row_t* pool, intp n_pool, row_t* picks
) except -1 nogil:
    """`pool` holds two rows or more."""
    cdef Mark mark = team.memory
    cdef Pair* best = <Pair*>take(team, team.size, sizeof(Pair))
    cdef intp i
    for i in range(team.size):
        best[i].score, best[i].a, best[i].b = -INFINITY, pool[0], pool[1]
    if not (n_pool > PAIR_TREE_ROWS and scan_for_pair(team, designs, pool, n_pool, best)):
        search_for_pair(team, designs, pool, n_pool, best)
    pool_best_pairs(team, best)
    picks[0], picks[1] = <row_t>best.a, <row_t>best.b
    release(team, mark)
    return 0
