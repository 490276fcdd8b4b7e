# The dense greedy loop in single precision, which is twice as fast on a few hundred rows.
#
# Its error is bounded. A candidate is picked outright only if its lowest possible score is above
# every other's highest; otherwise those in doubt are scored in double, as defined. On input full
# of ties, or out of a float's range, it gives up and the plain loop takes over.
#
# Uses: base, geometry/tiles, maxmin/dense

cdef intp rough_rows = 2048
make_tunable("rough_rows", &rough_rows)

# The columns that follow the variables in each tile.
cdef enum:
    ROUGH_NEAREST    # w squared
    ROUGH_WEIGHT
    ROUGH_PENALTY
    ROUGH_COLUMNS

cdef float EMPTY_SLOT = 1e30
cdef row_t[LANES] LANE_NUMBERS = [0, 1, 2, 3, 4, 5, 6, 7]

cdef struct Rough:
    const Dense* dense
    Picks* picks
    Item rival
    intp n, n_var
    float* tiles         # [tile][column][TILE]: offsets from the first candidate, zoomed to 1
    float* point         # the last pick, as a row of the tiles
    float* keys          # by slot: the score, or without penalties its square
    row_t* dense_slot    # by slot
    Tiles picked         # in double, with the weight as a last column
    double span, zoom    # zoom is 1 / span
    # A true w squared is at most (1 + slack) times ours, and at least (1 - slack) times ours less
    # twice the error_floor, which every sum of squares starts from.
    double slack
    float error_floor
    row_t key_bits       # the other bits of a key hold its slot
    bint gave_up


@cython.callspec("INLINED")
cdef inline float* rough_row(const Rough* rough, intp slot) noexcept nogil:
    cdef intp tile_size = (rough.n_var + ROUGH_COLUMNS) * TILE
    return rough.tiles + (slot >> TILE_BITS) * tile_size + (slot & (TILE - 1))


@cython.callspec("INLINED")
cdef inline double widest_offset(const Tiles* tiles, const double* origin) noexcept nogil:
    cdef intp tile, j, lane, n_var = tiles.n_var
    cdef double[TILE] widest
    cdef const double* column
    cdef double centre
    for lane in range(TILE):
        widest[lane] = 0
    for tile in range(groups_of(tiles.n, TILE)):
        for j in range(n_var):
            column, centre = tile_at(tiles, tile) + j * TILE, origin[j * TILE]
            for lane in range(TILE):
                widest[lane] = greater(widest[lane], fabs(column[lane] - centre))
    return greatest_of(widest, TILE)


@cython.callspec("INLINED")
cdef inline bint is_rough_weight(double weight) noexcept nogil:
    return (fabs(weight) <= 16777216) & (<float>weight == weight)


@cython.callspec("INLINED")
cdef inline bint load_roughly(Rough* rough) noexcept nogil:
    """False if single precision cannot serve."""
    cdef const Dense* dense = rough.dense
    cdef const double* origin = dense.tiles.values
    cdef intp tile, j, lane, slot, n_var = rough.n_var, padded = groups_of(rough.n, TILE) * TILE
    cdef double centre, penalty, zoom
    cdef double span = greater(
        widest_offset(&dense.tiles, origin), widest_offset(&rough.picked, origin)
    )
    cdef const double* column
    cdef float* target
    cdef intp unfit = 0
    if not 1e-100 < span < 1e100:
        return False
    zoom = rough.zoom = 1 / span
    rough.span = span
    for tile in range(groups_of(rough.n, TILE)):
        target = rough_row(rough, tile * TILE)
        for j in range(n_var):
            column, centre = tile_at(&dense.tiles, tile) + j * TILE, origin[j * TILE]
            for lane in range(TILE):
                target[lane] = <float>((column[lane] - centre) * zoom)
            target += TILE
        for lane in range(TILE):
            slot = tile * TILE + lane
            penalty = dense.penalty[slot] * zoom
            target[ROUGH_NEAREST * TILE + lane] = 1e20
            target[ROUGH_WEIGHT * TILE + lane] = <float>dense.weight[slot]
            target[ROUGH_PENALTY * TILE + lane] = <float>(penalty - 1e-7 * fabs(penalty))
            unfit += (fabs(penalty) > 1e12) | (not is_rough_weight(dense.weight[slot]))
    for slot in range(padded):
        rough.dense_slot[slot] = <row_t>slot
    for slot in range(rough.n, padded):
        rough_row(rough, slot)[(n_var + ROUGH_PENALTY) * TILE] = EMPTY_SLOT
    for slot in range(rough.picked.n):
        unfit += not is_rough_weight(tile_row(&rough.picked, slot)[n_var * TILE])
    return unfit == 0


@cython.callspec("INLINED")
cdef inline Floats add_square(
    const float* values, Floats centre, Floats total, bint wide
) noexcept nogil:
    cdef Floats difference = minus(load(values), centre)
    return times_plus(difference, difference, total, wide)


@cython.callspec("INLINED")
cdef inline void lower_roughly(
    float* extra, Floats squares, float d, bint weighted, bint wide
) noexcept nogil:
    cdef Floats divisor
    if weighted:
        divisor = minus(load(extra + ROUGH_WEIGHT * TILE), all_of(d, wide))
        divisor = plus(magnitude(divisor, wide), all_of(1, wide))
        squares = over(squares, times(divisor, divisor))
    store(extra + ROUGH_NEAREST * TILE, lower(squares, load(extra + ROUGH_NEAREST * TILE), wide))


@cython.callspec("INLINED")
cdef inline void account_roughly(Rough* rough, bint weighted, bint wide) noexcept nogil:
    cdef intp j, n_var = rough.n_var
    cdef const float* point = rough.point
    cdef float* column = rough.tiles
    cdef float weight = point[n_var + ROUGH_WEIGHT]
    cdef Floats x, s0, s1, s2, s3
    for _ in range(groups_of(rough.n, TILE)):
        s0 = all_of(rough.error_floor, wide)
        s1, s2, s3 = s0, s0, s0
        for j in range(n_var):
            x = all_of(point[j], wide)
            s0, s1 = add_square(column, x, s0, wide), add_square(column + 8, x, s1, wide)
            s2, s3 = add_square(column + 16, x, s2, wide), add_square(column + 24, x, s3, wide)
            column += TILE
        lower_roughly(column, s0, weight, weighted, wide)
        lower_roughly(column + 8, s1, weight, weighted, wide)
        lower_roughly(column + 16, s2, weight, weighted, wide)
        lower_roughly(column + 24, s3, weight, weighted, wide)
        column += ROUGH_COLUMNS * TILE


@cython.callspec("INLINED")
cdef inline void account_for_point(Rough* rough, bint wide) noexcept nogil:
    if rough.dense.designs.weight != NULL:
        account_roughly(rough, True, wide)
    else:
        account_roughly(rough, False, wide)


@cython.callspec("INLINED")
cdef inline intp leading_slot(
    Rough* rough, float* runner_up, bint penalised, bint wide
) noexcept nogil:
    """Refresh the keys. Returns the slot of the highest, and sets the second highest."""
    cdef Floats key, top = all_of(-EMPTY_SLOT, wide), second = top
    cdef Floats stretch = all_of(1 + rough.slack, wide)
    cdef Words slots = words_at(LANE_NUMBERS)
    cdef intp group
    cdef row_t key_bits = rough.key_bits
    cdef float* keys = rough.keys
    cdef const float* extra = rough.tiles + rough.n_var * TILE
    cdef intp tile_size = (rough.n_var + ROUGH_COLUMNS) * TILE
    cdef float[LANES] tops
    cdef float[LANES] runners
    for _ in range(groups_of(rough.n, TILE)):
        for group in range(TILE // LANES):
            key = load(extra + ROUGH_NEAREST * TILE + group * LANES)
            if penalised:
                key = times(root(key, wide), stretch)
            key = minus(key, load(extra + ROUGH_PENALTY * TILE + group * LANES))
            key = tagged(key, words_of(key_bits, wide), slots)
            store(keys + group * LANES, key)
            second, top = higher(second, lower(top, key, wide), wide), higher(top, key, wide)
            slots = words_plus(slots, words_of(LANES, wide))
        extra, keys = extra + tile_size, keys + TILE
    store(tops, top)
    store(runners, second)
    cdef float highest = tops[0], next_highest = runners[0]
    for group in range(1, LANES):
        next_highest = greater(next_highest, greater(runners[group], lesser(highest, tops[group])))
        highest = greater(highest, tops[group])
    runner_up[0] = next_highest
    return tag_of(highest, key_bits)


@cython.callspec("INLINED")
cdef inline double highest_score(const Rough* rough, double key) noexcept nogil:
    """The most that a slot with this key can score."""
    key += fabs(key) * (1 - rough.key_bits) * 2.0 ** -22
    if rough.dense.designs.penalty == NULL:
        key = sqrt(greater(key, 0.0) * (1 + rough.slack))
    return key * rough.span


@cython.callspec("INLINED")
cdef inline double lowest_score(const Rough* rough, intp slot) noexcept nogil:
    cdef double square = rough_row(rough, slot)[(rough.n_var + ROUGH_NEAREST) * TILE]
    square = greater(square * (1 - rough.slack) - 2 * rough.error_floor, 0.0)
    return sqrt(square) * rough.span - rough.dense.penalty[rough.dense_slot[slot]]


@cython.callspec("INLINED")
cdef inline Item exact_standing(const Rough* rough, intp slot) noexcept nogil:
    cdef const Dense* dense = rough.dense
    cdef intp tile, lane, at = rough.dense_slot[slot], n_var = rough.n_var
    cdef double nearest = INFINITY, weight = dense.weight[at]
    cdef const double* picked
    cdef double[TILE] w
    for tile in range(groups_of(rough.picked.n, TILE)):
        picked = tile_at(&rough.picked, tile)
        tile_squares(picked, tile_row(&dense.tiles, at), TILE, n_var, w)
        if dense.designs.weight == NULL:
            nearest = lesser(nearest, sqrt(least_of(w, TILE)))
            continue
        for lane in range(TILE):
            w[lane] = sqrt(w[lane]) / (fabs(picked[n_var * TILE + lane] - weight) + 1)
        nearest = lesser(nearest, least_of(w, TILE))
    return Item(-(nearest - dense.penalty[at]), <row_t>(dense.row_and_slot[at] >> 32), <row_t>slot)


@cython.callspec("INLINED")
cdef inline Item settle_doubt(const Rough* rough, intp leader, intp* allowance) noexcept nogil:
    cdef Item other, best = Item(INFINITY, INT32_MAX, 0)
    cdef intp slot, i
    cdef float key, too_low = -INFINITY
    for i in range(rough.n + 1):
        slot = i - 1 if i else leader
        key = rough.keys[slot]
        if key <= too_low or (i and slot == leader):
            continue
        if highest_score(rough, key) < -best.key:
            too_low = key
            continue
        other = exact_standing(rough, slot)
        if precedes(other, best):
            best = other
        allowance[0] -= 1
    return best


@cython.callspec("INLINED")
cdef inline void add_picked(Tiles* picked, const double* x, intp stride, double d) noexcept nogil:
    cdef intp j, lane
    cdef double* target = tile_row(picked, picked.n)
    for j in range(picked.n_var):
        target[j * TILE] = x[j * stride]
    target[picked.n_var * TILE] = d
    if picked.n & (TILE - 1) == 0:
        for j in range(picked.n_columns):
            for lane in range(1, TILE):
                target[j * TILE + lane] = target[j * TILE]
    picked.n += 1


@cython.callspec("INLINED")
cdef inline void pick_slot(Rough* rough, intp slot) noexcept nogil:
    """Pick a slot's row, and give the slot to the last candidate."""
    cdef const Dense* dense = rough.dense
    cdef intp j, at = rough.dense_slot[slot]
    cdef float* target = rough_row(rough, slot)
    cdef float* last = rough_row(rough, rough.n - 1)
    rough.picks.rows[rough.picks.count] = <row_t>(dense.row_and_slot[at] >> 32)
    rough.picks.count += 1
    add_picked(&rough.picked, tile_row(&dense.tiles, at), TILE, dense.weight[at])
    for j in range(rough.n_var + ROUGH_COLUMNS):
        rough.point[j], target[j * TILE] = target[j * TILE], last[j * TILE]
    last[(rough.n_var + ROUGH_PENALTY) * TILE] = EMPTY_SLOT
    rough.n -= 1
    rough.dense_slot[slot] = rough.dense_slot[rough.n]


@cython.callspec("INLINED")
cdef inline void pick_roughly(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Rough* rough = <Rough*>data
    cdef const Designs* designs = rough.dense.designs
    cdef intp i, j, row, slot, n_var = rough.n_var, allowance = 16
    cdef float runner_up = 0
    cdef Item best
    for i in range(rough.picks.count):
        row = rough.picks.rows[i]
        for j in range(n_var):
            rough.dense.point[j] = scaled(designs, row, j)
        add_picked(&rough.picked, rough.dense.point, 1, value_or_zero(designs.weight, row))
    rough.gave_up = not load_roughly(rough)
    if rough.gave_up:
        return
    for i in range(rough.picked.n):
        for j in range(n_var):
            rough.point[j] = <float>(rough.zoom * (
                tile_row(&rough.picked, i)[j * TILE] - rough.dense.tiles.values[j * TILE]
            ))
        rough.point[n_var + ROUGH_WEIGHT] = <float>tile_row(&rough.picked, i)[n_var * TILE]
        account_for_point(rough, wide)
    while allowance > 0:
        if designs.penalty != NULL:
            slot = leading_slot(rough, &runner_up, True, wide)
        else:
            slot = leading_slot(rough, &runner_up, False, wide)
        if lowest_score(rough, slot) <= greater(highest_score(rough, runner_up), -rough.rival.key):
            best = settle_doubt(rough, slot, &allowance)
            if not precedes(best, rough.rival):
                return
            slot = best.slot
        pick_slot(rough, slot)
        if rough.picks.count == rough.picks.wanted or rough.n == 0:
            return
        account_for_point(rough, wide)
        allowance += 2
    rough.gave_up = True


cdef extern from *:
    "CDWU_LOOP(PICK_ROUGHLY, pick_roughly)"
    Loop PICK_ROUGHLY


cdef bint try_picking_roughly(
    Team* team, const Dense* dense, Picks* picks, Item rival
) except -1 nogil:
    """Pick from freshly loaded candidates, or change nothing and return false."""
    cdef Mark mark = team.memory
    cdef Rough rough
    cdef intp n = dense.tiles.n, n_var = dense.tiles.n_var, count = picks.count
    cdef intp padded = groups_of(n, TILE) * TILE
    cdef intp most_picked = min(count + n, picks.wanted)
    # The second limit keeps the loop, which does not check for Ctrl-C, short.
    if n > rough_rows or <double>n * n_var * most_picked > 1e8 or n_var > 100000:
        return False
    rough.dense, rough.picks, rough.rival = dense, picks, rival
    rough.n, rough.n_var, rough.key_bits = n, n_var, -(2 << highest_bit(padded - 1))
    # Rounding the offsets moves a distance r by e = sqrt(n_var) * 2^-24 at most, and
    # 2 r e <= 2^-13 r^2 + 2^13 e^2. The rest of the slack covers the arithmetic.
    rough.slack = 2.0 ** -13 + (n_var + 16) * 2.0 ** -23
    rough.error_floor = <float>(n_var * 2.0 ** -34)
    rough.tiles = <float*>take(team, padded * (n_var + ROUGH_COLUMNS), sizeof(float))
    rough.point = <float*>take(team, n_var + ROUGH_COLUMNS, sizeof(float))
    rough.keys = <float*>take(team, padded, sizeof(float))
    rough.dense_slot = <row_t*>take(team, padded, sizeof(row_t))
    open_tiles(team, &rough.picked, most_picked, n_var, 1)
    rough.picked.n = 0
    run_item(PICK_ROUGHLY, &rough, 0, 0)
    release(team, mark)
    if rough.gave_up:
        picks.count = count
    return not rough.gave_up
