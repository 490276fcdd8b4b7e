# The greedy max-min selection as defined: after each pick, lower every candidate's minimum.
#
# Uses: base, geometry/tiles

cdef struct Picks:
    row_t* rows
    intp count
    intp wanted

# A candidate's standing as an Item whose key is minus its score, so that the best sorts first.
cdef Item NOBODY = Item(INFINITY, INT32_MAX, 0)

cdef struct Dense:
    const Designs* designs
    Tiles tiles
    # By slot. A picked row's slot goes to the last candidate; empty slots are -inf near.
    double* nearest
    double* weight
    double* penalty
    double* score
    row_t* row
    double* point
    Item best
    bint holds_squares    # in `nearest`, which spares the roots if w is a plain distance


cdef int open_dense(Team* team, Dense* dense, const Designs* designs, intp n) except -1 nogil:
    cdef intp padded = groups_of(n, TILE) * TILE
    dense.designs, dense.holds_squares = designs, False
    open_tiles(team, &dense.tiles, n, designs.n_var, 0)
    note_labels(&dense.tiles, designs)
    dense.nearest = <double*>take(team, padded, sizeof(double))
    dense.weight = <double*>take(team, padded, sizeof(double))
    dense.penalty = <double*>take(team, padded, sizeof(double))
    dense.score = <double*>take(team, padded, sizeof(double))
    dense.row = <row_t*>take(team, padded, sizeof(row_t))
    dense.point = <double*>take(team, designs.n_var, sizeof(double))
    return 0


cdef void load_candidates(Dense* dense, const row_t* rows, intp n) noexcept nogil:
    cdef intp slot, row
    cdef TileLoad job = TileLoad(&dense.tiles, dense.designs, rows)
    dense.tiles.n = n
    for slot in range(groups_of(n, TILE * TILES_PER_ITEM)):
        run_item(LOAD_TILES, &job, slot, 0)
    for slot in range(groups_of(n, TILE) * TILE):
        row = rows[min(slot, n - 1)]
        dense.nearest[slot] = INFINITY if slot < n else -INFINITY
        dense.weight[slot] = value_or_zero(dense.designs.weight, row)
        dense.penalty[slot] = value_or_zero(dense.designs.penalty, row)
        dense.row[slot] = <row_t>row


@cython.callspec("INLINED")
cdef inline void lower_minima(
    Dense* dense, double weight, bint rooted, bint weighted
) noexcept nogil:
    cdef intp tile, lane
    cdef double[TILE] w
    cdef double* nearest
    cdef const double* weights
    for tile in range(groups_of(dense.tiles.n, TILE)):
        nearest, weights = dense.nearest + tile * TILE, dense.weight + tile * TILE
        squares_to_tile(&dense.tiles, tile, dense.point, 1, w)
        if rooted:
            for lane in range(TILE):
                w[lane] = sqrt(w[lane])
        if weighted:
            for lane in range(TILE):
                w[lane] /= fabs(weights[lane] - weight) + 1
        for lane in range(TILE):
            nearest[lane] = lesser(w[lane], nearest[lane])


@cython.callspec("INLINED")
cdef inline intp only_slot_from(const double* values, intp n, double bar) noexcept nogil:
    """The slot whose value reaches the bar, or -1 if several do."""
    cdef int64_t i, count_and_slot = 0
    for i in range(n):
        count_and_slot += (i + (1LL << 32)) & -<int64_t>(values[i] >= bar)
    return count_and_slot & INT32_MAX if count_and_slot >> 32 == 1 else -1


@cython.callspec("INLINED")
cdef inline Item best_of(const double* score, const row_t* rows, intp n, bint wide) noexcept nogil:
    """The highest score, and among equals the lowest row."""
    cdef double top = highest_double(score, n, wide)
    cdef int64_t i, first = INT64_MAX, slot = only_slot_from(score, n, top)
    if slot >= 0:
        return Item(-top, rows[slot], <row_t>slot)
    for i in range(n):
        first = min(first, <int64_t>rows[i] << 32 | i | (-<int64_t>(score[i] != top) & INT64_MAX))
    return Item(-top, <row_t>(first >> 32), <row_t>(first & INT32_MAX))


@cython.callspec("INLINED")
cdef inline Item best_of_squares(Dense* dense, intp n, bint wide) noexcept nogil:
    """Squares that differ in their last bits may have one root, and then they tie."""
    cdef double top = highest_double(dense.nearest, n, wide)
    cdef intp slot = only_slot_from(dense.nearest, n, top * (1 - 1e-15))
    if slot >= 0:
        return Item(-sqrt(top), dense.row[slot], <row_t>slot)
    for slot in range(n):
        dense.score[slot] = copysign(sqrt(fabs(dense.nearest[slot])), dense.nearest[slot])
    return best_of(dense.score, dense.row, n, wide)


@cython.callspec("INLINED")
cdef inline void account_for_pick(void* data, intp row, int worker, bint wide) noexcept nogil:
    """Lower the minima by a picked row (-1 for none) that `point` holds, and find the best."""
    cdef Dense* dense = <Dense*>data
    cdef const Designs* designs = dense.designs
    cdef intp slot, padded = (dense.tiles.n + 15) & -16
    if dense.holds_squares:
        lower_minima(dense, 0, False, False)
        dense.best = best_of_squares(dense, padded, wide)
        return
    if row >= 0:
        if designs.weight != NULL:
            lower_minima(dense, designs.weight[row], True, True)
        else:
            lower_minima(dense, 0, True, False)
    if designs.penalty == NULL:
        dense.best = best_of(dense.nearest, dense.row, padded, wide)
        return
    for slot in range(padded):
        dense.score[slot] = dense.nearest[slot] - dense.penalty[slot]
    dense.best = best_of(dense.score, dense.row, padded, wide)


cdef extern from *:
    "CDWU_LOOP(ACCOUNT_FOR_PICK, account_for_pick)"
    Loop ACCOUNT_FOR_PICK


cdef inline void remove_candidate(Dense* dense, intp slot) noexcept nogil:
    """Move its values to `point`."""
    cdef intp j, last = dense.tiles.n - 1
    cdef double* target = tile_row(&dense.tiles, slot)
    cdef const double* source = tile_row(&dense.tiles, last)
    for j in range(dense.tiles.n_var):
        dense.point[j], target[j * TILE] = target[j * TILE], source[j * TILE]
    dense.nearest[slot] = dense.nearest[last]
    dense.weight[slot], dense.penalty[slot] = dense.weight[last], dense.penalty[last]
    dense.row[slot] = dense.row[last]
    dense.nearest[last] = -INFINITY
    dense.tiles.n = last


cdef bint pick_if_ahead(Dense* dense, Picks* picks, Item rival) noexcept nogil:
    """Pick the best candidate unless `rival` stands ahead of it. Returns whether to go on."""
    if not precedes(dense.best, rival):
        return False
    picks.rows[picks.count] = dense.best.row
    picks.count += 1
    if picks.count == picks.wanted or dense.tiles.n == 1:
        return False
    remove_candidate(dense, dense.best.slot)
    run_item(ACCOUNT_FOR_PICK, dense, dense.best.row, 0)
    return True


cdef inline int check_signals_between_picks(Team* team, Dense* dense, intp i) except -1 nogil:
    if i & 255 == 255 or dense.tiles.n * dense.tiles.n_var > 100000:
        check_signals(team)
    return 0


cdef int pick_densely(
    Team* team, const Designs* designs, const row_t* rows, intp n, Picks* picks, Item rival
) except -1 nogil:
    """Pick until there are enough, or `rival` stands ahead of every candidate."""
    cdef Dense dense
    cdef intp i
    open_dense(team, &dense, designs, n)
    load_candidates(&dense, rows, n)
    dense.holds_squares = designs.weight == NULL and designs.penalty == NULL
    for i in range(picks.count):
        copy_scaled(designs, picks.rows[i], dense.point)
        run_item(ACCOUNT_FOR_PICK, &dense, picks.rows[i], 0)
        check_signals_between_picks(team, &dense, i)
    while pick_if_ahead(&dense, picks, rival):
        check_signals_between_picks(team, &dense, picks.count)
    return 0
