# The greedy max-min selection as defined: after each pick, lower every candidate's minimum.

cdef struct Picks:
    row_t* rows
    intp count
    intp wanted

# A candidate's standing as an Item whose key is minus its score, so that the best sorts first.
cdef Item NOBODY = Item(INFINITY, INT32_MAX, 0)

cdef struct Dense:
    const Designs* designs
    Tiles tiles
    # By seat. A picked row's seat goes to the last candidate; empty seats are -inf near.
    double* nearest
    double* weight
    double* penalty
    int64_t* score      # as ordered bits
    int64_t* ticket     # row << 32 | seat
    double* point
    Item best


cdef int open_dense(Team* team, Dense* dense, const Designs* designs, intp n) except -1 nogil:
    cdef intp padded = groups_of(n, TILE) * TILE
    dense.designs = designs
    open_tiles(team, &dense.tiles, n, designs.n_var, 0)
    dense.nearest = <double*>take(team, padded, sizeof(double))
    dense.weight = <double*>take(team, padded, sizeof(double))
    dense.penalty = <double*>take(team, padded, sizeof(double))
    dense.score = <int64_t*>take(team, padded, sizeof(int64_t))
    dense.ticket = <int64_t*>take(team, padded, sizeof(int64_t))
    dense.point = <double*>take(team, designs.n_var, sizeof(double))
    return 0


cdef int seat_candidates(Team* team, Dense* dense, const row_t* rows, intp n) except -1 nogil:
    cdef intp seat, row
    dense.tiles.n = n
    fill_tiles(team, &dense.tiles, dense.designs, rows)
    for seat in range(groups_of(n, TILE) * TILE):
        row = rows[min(seat, n - 1)]
        dense.nearest[seat] = INFINITY if seat < n else -INFINITY
        dense.weight[seat] = value_or_zero(dense.designs.weight, row)
        dense.penalty[seat] = value_or_zero(dense.designs.penalty, row)
        dense.ticket[seat] = <int64_t>row << 32 | seat
    return 0


@cython.callspec("INLINED")
cdef inline void lower_minima(Dense* dense, double weight, bint weighted) noexcept nogil:
    cdef intp tile, lane, n_var = dense.tiles.n_var
    cdef double[TILE] w
    cdef double* nearest
    cdef const double* weights
    for tile in range(groups_of(dense.tiles.n, TILE)):
        nearest, weights = dense.nearest + tile * TILE, dense.weight + tile * TILE
        tile_squares(tile_at(&dense.tiles, tile), dense.point, 1, n_var, w)
        for lane in range(TILE):
            w[lane] = sqrt(w[lane])
        if weighted:
            for lane in range(TILE):
                w[lane] /= fabs(weights[lane] - weight) + 1
        for lane in range(TILE):
            nearest[lane] = lesser(w[lane], nearest[lane])


@cython.callspec("INLINED")
cdef inline Item best_seat(
    const double* nearest, const double* penalty, const int64_t* ticket, int64_t* score, intp n
) noexcept nogil:
    """The highest score, and among equals the lowest row. `score` is scratch."""
    cdef intp i
    cdef int64_t bits, top = INT64_MIN, first = INT64_MAX
    for i in range(n):
        bits = ordered_bits(nearest[i] - penalty[i])
        score[i] = bits
        top = max(top, bits)
    for i in range(n):
        first = min(first, ticket[i] | (-<int64_t>(score[i] != top) & INT64_MAX))
    return Item(-from_ordered_bits(top), <row_t>(first >> 32), <row_t>(first & INT32_MAX))


@cython.callspec("INLINED")
cdef inline void account_for_pick(Dense* dense, intp row) noexcept nogil:
    """Lower the minima by a picked row, if not -1, and find the best candidate."""
    cdef const Designs* designs = dense.designs
    cdef intp j
    if row >= 0:
        for j in range(designs.n_var):
            dense.point[j] = scaled(designs, row, j)
        if designs.weight != NULL:
            lower_minima(dense, designs.weight[row], True)
        else:
            lower_minima(dense, 0, False)
    dense.best = best_seat(
        dense.nearest, dense.penalty, dense.ticket, dense.score,
        groups_of(dense.tiles.n, TILE) * TILE,
    )


cdef inline void vacate_seat(Dense* dense, intp seat) noexcept nogil:
    cdef intp j, last = dense.tiles.n - 1
    cdef double* target = tile_row(&dense.tiles, seat)
    cdef const double* source = tile_row(&dense.tiles, last)
    for j in range(dense.tiles.n_var):
        target[j * TILE] = source[j * TILE]
    dense.nearest[seat] = dense.nearest[last]
    dense.weight[seat], dense.penalty[seat] = dense.weight[last], dense.penalty[last]
    dense.ticket[seat] = dense.ticket[last] - last + seat
    dense.nearest[last] = -INFINITY
    dense.tiles.n = last


cdef inline int check_signals_between_picks(Team* team, Dense* dense, intp i) except -1 nogil:
    if i & 255 == 255 or dense.tiles.n * dense.tiles.n_var > 100000:
        check_signals(team)
    return 0


cdef int pick_while_ahead(Team* team, Dense* dense, Picks* picks, Item rival) except -1 nogil:
    """Pick until there are enough, or `rival` stands ahead of every seated candidate."""
    while precedes(dense.best, rival):
        picks.rows[picks.count] = dense.best.row
        picks.count += 1
        if picks.count == picks.wanted or dense.tiles.n == 1:
            break
        vacate_seat(dense, dense.best.slot)
        run_item(ACCOUNT_FOR_PICK, dense, dense.best.row, 0)
        check_signals_between_picks(team, dense, picks.count)
    return 0


cdef int pick_densely(
    Team* team, const Designs* designs, const row_t* rows, intp n, Picks* picks, Item rival
) except -1 nogil:
    cdef Dense dense
    cdef intp i
    open_dense(team, &dense, designs, n)
    seat_candidates(team, &dense, rows, n)
    if try_picking_roughly(team, &dense, picks, rival):
        return 0
    for i in range(picks.count):
        run_item(ACCOUNT_FOR_PICK, &dense, picks.rows[i], 0)
        check_signals_between_picks(team, &dense, i)
    return pick_while_ahead(team, &dense, picks, rival)
