# A row's nearest neighbour among rows that can be removed, in single precision.
#
# Rows lie in tiles of 32, in k-d order, under a tree in which each node has 32 boxes. A search
# follows only the nearest few boxes of each level. So its cost is bounded, and it is exact unless
# the rows fill many dimensions; even then it misses the closest pairs last. The arithmetic is the
# same in every vector variant, and a search reads nothing that another thread writes.
#
# Uses: base, geometry/kd_order, geometry/tiles, coverage/cells

cdef extern from "_core/base/lanes.h" nogil:
    ctypedef struct Words:
        pass
    Words words_at(const void* source)
    Words words_of(int32_t x, bint wide)
    Words words_or(Words a, Words b)
    Floats masked(Floats a, Words mask)

cdef enum:
    MOST_BOX_LEVELS = 6
    # Up to this many rows, scanning them all is quicker than ordering them.
    UNORDERED_ROWS = 384
    # The most boxes that a search follows on each level.
    BEAM = 32
    NO_SLOT = -1

# Squared distances start from the first, which keeps them normal. No row is as far as the second.
cdef float NEAR = 1e-36
cdef float FAR = 1e37
cdef int32_t[TILE] LANE_NUMBERS = list(range(32))
cdef float[2 * TILE + 2] FAR_IN_THE_MIDDLE = [0] * 32 + [-2 * FAR] + [0] * 33

cdef struct Neighbours:
    const Designs* designs
    row_t* rows               # by slot
    intp n, n_var
    float* values             # [tile][variable][TILE]
    float* start              # by slot: minus NEAR, or under minus FAR once it is removed
    const float* caps         # by variable: the most that it adds to a square; NULL for no limit
    int n_levels              # level 0 has a box for each tile, and the last has one node
    float* boxes[MOST_BOX_LEVELS]    # [node][variable][low or high][TILE]
    double* scale
    # Without boxes, a row's squares are computed once: [slot][slot], and whether they are there.
    float* squares
    char* has_squares
    KdOrder kd
    intp part_size

cdef struct Neighbour:
    int32_t square    # the bits of the squared distance, less the last five
    row_t slot

# The negated squared distances to 32 rows or boxes.
cdef struct Squares:
    Floats a, b, c, d


@cython.callspec("INLINED")
cdef inline float* slot_values(const Neighbours* index, intp slot) noexcept nogil:
    return index.values + (slot >> TILE_BITS) * index.n_var * TILE + (slot & (TILE - 1))


cdef inline void remove_slot(Neighbours* index, intp slot) noexcept nogil:
    index.start[slot] = -2 * FAR


cdef inline bint is_removed(const Neighbours* index, intp slot) noexcept nogil:
    return index.start[slot] < -FAR


@cython.callspec("INLINED")
cdef inline Floats less_square(
    Floats total, const float* source, Floats value, const float* cap, bint of_box, bint wide
) noexcept nogil:
    cdef Floats gap = load(source)
    if of_box:
        gap = lower(higher(value, gap, wide), load(source + TILE), wide)
    gap = minus(gap, value)
    gap = times(gap, gap)
    return minus(total, gap if cap == NULL else lower(gap, all_of(cap[0], wide), wide))


@cython.callspec("INLINED")
cdef inline Squares less_column(
    Squares s, const float* column, float x, const float* cap, bint of_box, bint wide
) noexcept nogil:
    cdef Floats value = all_of(x, wide)
    s.a = less_square(s.a, column, value, cap, of_box, wide)
    s.b = less_square(s.b, column + LANES, value, cap, of_box, wide)
    s.c = less_square(s.c, column + 2 * LANES, value, cap, of_box, wide)
    s.d = less_square(s.d, column + 3 * LANES, value, cap, of_box, wide)
    return s


@cython.callspec("INLINED")
cdef inline Squares less_squares(
    Squares s, const Neighbours* index, const float* columns, const float* point, bint of_box,
    bint wide,
) noexcept nogil:
    cdef intp j, step = 2 * TILE if of_box else TILE
    if index.caps == NULL:
        for j in range(index.n_var):
            s = less_column(s, columns + j * step, point[j * TILE], NULL, of_box, wide)
    else:
        for j in range(index.n_var):
            s = less_column(s, columns + j * step, point[j * TILE], index.caps + j, of_box, wide)
    return s


@cython.callspec("INLINED")
cdef inline Floats with_lanes(Floats squares, intp first, bint wide) noexcept nogil:
    """Put each lane's number in its last five bits, so that one maximum finds both."""
    squares = masked(squares, words_of(-TILE, wide))
    cdef Words bits = words_or(words_at(&squares), words_at(&LANE_NUMBERS[first]))
    return load(<float*>&bits)


@cython.callspec("INLINED")
cdef inline Squares squares_at(const float* source) noexcept nogil:
    cdef Squares s
    s.a, s.b = load(source), load(source + LANES)
    s.c, s.d = load(source + 2 * LANES), load(source + 3 * LANES)
    return s


@cython.callspec("INLINED")
cdef inline void store_squares(float* target, Squares s) noexcept nogil:
    store(target, s.a)
    store(target + LANES, s.b)
    store(target + 2 * LANES, s.c)
    store(target + 3 * LANES, s.d)


@cython.callspec("INLINED")
cdef inline Squares plus_squares(Squares s, const float* source) noexcept nogil:
    cdef Squares t = squares_at(source)
    s.a, s.b, s.c, s.d = plus(s.a, t.a), plus(s.b, t.b), plus(s.c, t.c), plus(s.d, t.d)
    return s


@cython.callspec("INLINED")
cdef inline Squares with_far_slot(Squares s, intp tile, intp slot) noexcept nogil:
    return plus_squares(s, &FAR_IN_THE_MIDDLE[TILE] - max(-1, min(slot - tile * TILE, TILE)))


@cython.callspec("INLINED")
cdef inline Squares squares_from(
    const Neighbours* index, intp tile, intp own, bint wide
) noexcept nogil:
    cdef Squares s = squares_at(&FAR_IN_THE_MIDDLE[TILE] - max(-1, min(own - tile * TILE, TILE)))
    return less_squares(
        s, index, slot_values(index, tile * TILE), slot_values(index, own), False, wide
    )


@cython.callspec("INLINED")
cdef inline void scan_squares(
    const Neighbours* index, intp tile, Squares s, intp ignored, Neighbour* best, bint wide
) noexcept nogil:
    s = plus_squares(s, index.start + tile * TILE)
    if ignored != NO_SLOT:
        s = with_far_slot(s, tile, ignored)
    s.a = higher(with_lanes(s.a, 0, wide), with_lanes(s.b, LANES, wide), wide)
    s.c = higher(with_lanes(s.c, 2 * LANES, wide), with_lanes(s.d, 3 * LANES, wide), wide)
    cdef int32_t least = bits_of_float(highest_lane(higher(s.a, s.c, wide), wide)) & INT32_MAX
    cdef int32_t nearer = -<int32_t>(least < best.square)
    best.slot += (<row_t>(tile * TILE) + (least & (TILE - 1)) - best.slot) & nearer
    best.square = min(best.square, least & -TILE)


@cython.callspec("INLINED")
cdef inline Neighbour nearest_of_all(
    const Neighbours* index, intp slot, intp ignored, bint wide
) noexcept nogil:
    cdef Neighbour best = Neighbour(bits_of_float(FAR), NO_SLOT)
    cdef intp tile, n_tiles = groups_of(index.n, TILE)
    cdef float* squares = index.squares + slot * n_tiles * TILE
    if not index.has_squares[slot]:
        index.has_squares[slot] = True
        for tile in range(n_tiles):
            store_squares(squares + tile * TILE, squares_from(index, tile, slot, wide))
    for tile in range(n_tiles):
        scan_squares(index, tile, squares_at(squares + tile * TILE), ignored, &best, wide)
    return best


@cython.callspec("INLINED")
cdef inline intp list_near_boxes(
    const Neighbours* index, int level, intp node, intp own, int32_t bound, int64_t* found,
    bint wide,
) noexcept nogil:
    """A node's boxes that are nearer than `bound`, each as its distance and then its number."""
    cdef const float* boxes = index.boxes[level] + node * index.n_var * 2 * TILE
    cdef intp lane, count = 0, n_boxes = ((index.n - 1) >> (TILE_BITS * (level + 1))) + 1
    cdef Floats limit = all_of(-float_of(bound), wide)
    cdef float[TILE] squares
    cdef Squares s
    s.a = s.b = s.c = s.d = all_of(-NEAR, wide)
    s = less_squares(s, index, boxes, slot_values(index, own), True, wide)
    store_squares(squares, s)
    cdef uint64_t near = (
        lanes_under(limit, s.a, wide) | lanes_under(limit, s.b, wide) << LANES
        | lanes_under(limit, s.c, wide) << 2 * LANES | lanes_under(limit, s.d, wide) << 3 * LANES
    ) & ((1ULL << min(n_boxes - node * TILE, TILE)) - 1)
    while near:
        lane = lowest_bit(near)
        found[count] = <int64_t>bits_of_float(-squares[lane]) << 32 | (node * TILE + lane)
        near &= near - 1
        count += 1
    return count


@cython.callspec("INLINED")
cdef inline intp keep_nearest(const int64_t* found, intp n, int64_t* beam) noexcept nogil:
    """Sort the least into the beam, and return their number."""
    cdef intp i, at, count = 0
    for i in range(n):
        if count < BEAM or found[i] < beam[BEAM - 1]:
            count += count < BEAM
            at = count - 1
            while at and beam[at - 1] > found[i]:
                beam[at] = beam[at - 1]
                at -= 1
            beam[at] = found[i]
    return count


@cython.callspec("INLINED")
cdef inline Neighbour nearest_to(
    const Neighbours* index, intp slot, intp ignored, bint wide
) noexcept nogil:
    cdef Neighbour best = Neighbour(bits_of_float(FAR), NO_SLOT)
    cdef int64_t[BEAM * TILE] found
    cdef int64_t[BEAM] beam
    cdef intp i, tile, n_found, n_beam = 1, home = slot >> TILE_BITS
    cdef int level
    if index.n_levels == 0:
        return nearest_of_all(index, slot, ignored, wide)
    scan_squares(index, home, squares_from(index, home, slot, wide), ignored, &best, wide)
    beam[0] = 0
    for level in range(index.n_levels - 1, -1, -1):
        n_found = 0
        for i in range(n_beam):
            n_found += list_near_boxes(
                index, level, beam[i] & INT32_MAX, slot, best.square, found + n_found, wide
            )
        n_beam = keep_nearest(found, n_found, beam)
    for i in range(n_beam):
        if beam[i] >> 32 >= best.square:
            break
        tile = beam[i] & INT32_MAX
        if tile != home:
            scan_squares(index, tile, squares_from(index, tile, slot, wide), ignored, &best, wide)
    return best


@cython.callspec("INLINED")
cdef inline void enclose(float* box, const float* low, const float* high, bint wide) noexcept nogil:
    """Write one variable of a box around 32 others."""
    cdef Floats least = load(low), most = load(high)
    cdef intp i
    for i in range(1, TILE // LANES):
        least = lower(least, load(low + i * LANES), wide)
        most = higher(most, load(high + i * LANES), wide)
    box[0] = -highest_lane(minus(all_of(0, wide), least), wide)
    box[TILE] = highest_lane(most, wide)


@cython.callspec("INLINED")
cdef inline float* box_values(const Neighbours* index, int level, intp box) noexcept nogil:
    return index.boxes[level] + (box >> TILE_BITS) * index.n_var * 2 * TILE + (box & (TILE - 1))


@cython.callspec("INLINED")
cdef inline void load_node(void* data, intp node, int worker, bint wide) noexcept nogil:
    """Fill 32 tiles and their boxes. Offsets from one row keep the digits that tell rows apart."""
    cdef Neighbours* index = <Neighbours*>data
    cdef intp tile, lane, j, n_var = index.n_var
    cdef const double* origin = index.designs.X + index.rows[index.n // 2] * n_var
    cdef const double* x[TILE]
    cdef double centre, scale
    cdef float* column
    for tile in range(node * TILE, min((node + 1) * TILE, groups_of(index.n, TILE))):
        for lane in range(TILE):
            x[lane] = index.designs.X + index.rows[min(tile * TILE + lane, index.n - 1)] * n_var
        for j in range(n_var):
            column = slot_values(index, tile * TILE) + j * TILE
            centre, scale = origin[j], index.scale[j]
            for lane in range(TILE):
                column[lane] = <float>((x[lane][j] - centre) * scale)
            for lane in range(TILE):
                column[lane] = lesser(greater(column[lane], <float>-1e14), <float>1e14)
            if index.n_levels:
                enclose(box_values(index, 0, tile) + 2 * j * TILE, column, column, wide)


cdef extern from *:
    "CDWU_LOOP(LOAD_NODE, load_node)"
    Loop LOAD_NODE


@cython.callspec("INLINED")
cdef inline void order_part(void* data, intp part, int worker, bint wide) noexcept nogil:
    cdef const Neighbours* index = <Neighbours*>data
    cdef KdOrder kd = index.kd
    kd.items += part * index.part_size
    kd.n = min(index.part_size, index.n - part * index.part_size)
    kd.leaf_size = index.part_size >> TILE_BITS
    split_subtree(&kd, 0, groups_of(kd.n, kd.leaf_size))


cdef extern from *:
    "CDWU_LOOP(ORDER_PART, order_part)"
    Loop ORDER_PART


cdef int order_for_boxes(Team* team, Neighbours* index) except -1 nogil:
    """Make the rows under each box, on every level, a cell of a k-d tree."""
    cdef Mark mark = team.memory
    cdef intp i
    index.part_size = <intp>1 << (TILE_BITS * index.n_levels)
    index.kd = kd_of_rows(index.designs.X, index.n, index.n_var, index.part_size)
    index.kd.divisor = index.designs.divisor
    kd_order(team, &index.kd, index.rows)
    index.kd.items = <Item*>take(team, index.n, sizeof(Item))
    for i in range(index.n):
        index.kd.items[i] = Item(0, index.rows[i], 0)
    while index.part_size > TILE:
        share(team, ORDER_PART, index, groups_of(index.n, index.part_size))
        index.part_size >>= TILE_BITS
    for i in range(index.n):
        index.rows[i] = index.kd.items[i].row
    release(team, mark)
    return 0


cdef int scale_columns(Team* team, Neighbours* index) except -1 nogil:
    """A label column counts the same for any two labels, so its labels are set farther apart than
    that, and its square is capped."""
    cdef const double* divisor = index.designs.divisor
    cdef float* caps = <float*>take(team, index.n_var, sizeof(float))
    cdef intp j
    index.scale, index.caps = <double*>take(team, index.n_var, sizeof(double)), NULL
    for j in range(index.n_var):
        index.scale[j] = 1 / greater(fabs(divisor[j]), DBL_MIN) if divisor != NULL else 1
        caps[j] = FAR
        if divisor != NULL and divisor[j] < 0:
            caps[j], index.caps = <float>lesser(index.scale[j] * index.scale[j], 1e28), caps
            index.scale[j] *= ldexp(1, 81)
    return 0


cdef int open_neighbours(
    Team* team, Neighbours* index, const Designs* designs, row_t* rows, intp n
) except -1 nogil:
    """Reorders `rows`, so that a row's place in it is its slot."""
    cdef intp i, j, n_var = designs.n_var, n_tiles = groups_of(n, TILE), n_boxes = n_tiles
    cdef float* last
    cdef int level
    index.designs, index.rows, index.n, index.n_var, index.n_levels = designs, rows, n, n_var, 0
    index.values = <float*>take(team, n_tiles * n_var, TILE * sizeof(float))
    index.start = <float*>take(team, n_tiles, TILE * sizeof(float))
    for i in range(n_tiles * TILE):
        index.start[i] = -NEAR if i < n else -2 * FAR
    scale_columns(team, index)
    while n > UNORDERED_ROWS and n_boxes > 1:
        n_boxes = groups_of(n_boxes, TILE)
        index.boxes[index.n_levels] = <float*>take(team, n_boxes * n_var, 2 * TILE * sizeof(float))
        # The last node's unused boxes are empty.
        last = box_values(index, index.n_levels, (n_boxes - 1) * TILE)
        for i in range(n_var * 2 * TILE):
            last[i] = -1e14 if i & TILE else 1e14
        index.n_levels += 1
    if index.n_levels:
        order_for_boxes(team, index)
    else:
        index.squares = <float*>take(team, n * n_tiles, TILE * sizeof(float))
        index.has_squares = <char*>take_zeros(team, n, 1)
    share(team, LOAD_NODE, index, groups_of(n_tiles, TILE))
    for level in range(1, index.n_levels):
        n_tiles = groups_of(n_tiles, TILE)
        for i in range(n_tiles):
            for j in range(n_var):
                last = box_values(index, level - 1, i * TILE) + 2 * j * TILE
                enclose(box_values(index, level, i) + 2 * j * TILE, last, last + TILE, False)
    return 0
