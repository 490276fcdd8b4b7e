# The squared distances from one slot to the 32 rows of a tile, or the 32 boxes of a node, at once.
#
#   to a row y    the sum over the variables j of min((y[j] - x[j])**2, caps[j])
#   to a box      the same, where y is the box's nearest point: x, clipped to its sides
#
# The squares are held negated, because lanes.h finds the highest of a vector's lanes and not the
# lowest. Each lane sums its own variables in order, so all vector variants give the same bits.
#
# Uses: base, geometry/tiles, coverage/cells, thinning/box_tree

cdef extern from "_core/base/lanes.h" nogil:
    ctypedef struct Words:
        pass
    Words words_at(const void* source)
    Words words_of(int32_t x, bint wide)
    Words words_or(Words a, Words b)
    Floats masked(Floats a, Words mask)

cdef enum:
    # The last five bits of a square may give way to its lane's number.
    LANE_MASK = TILE - 1

cdef int32_t[TILE] LANE_NUMBERS = list(range(TILE))
# A window of 32 slides over this, to put the one far value in any lane or in none.
cdef float[2 * TILE + 2] FAR_IN_THE_MIDDLE = [0] * 32 + [-2 * FAR] + [0] * 33

# 32 negated squared distances. As four named vectors they stay in registers.
cdef struct Squares:
    Floats a    # lanes 0 to 7
    Floats b    # lanes 8 to 15
    Floats c    # lanes 16 to 23
    Floats d    # lanes 24 to 31


@cython.callspec("INLINED")
cdef inline Squares load_squares(
    const float* source,    # IN (TILE,)
) noexcept nogil:
    """Return 32 floats as vectors."""
    cdef Squares squares
    squares.a = load(source)
    squares.b = load(source + LANES)
    squares.c = load(source + 2 * LANES)
    squares.d = load(source + 3 * LANES)
    return squares


@cython.callspec("INLINED")
cdef inline void store_squares(
    float* target,    # OUT (TILE,)
    Squares squares,
) noexcept nogil:
    """Write the vectors as 32 floats."""
    store(target, squares.a)
    store(target + LANES, squares.b)
    store(target + 2 * LANES, squares.c)
    store(target + 3 * LANES, squares.d)


@cython.callspec("INLINED")
cdef inline Squares plus_squares(
    Squares squares,
    const float* source,    # IN (TILE,)
) noexcept nogil:
    """Return squares + source, lane by lane."""
    cdef Squares added = load_squares(source)
    squares.a = plus(squares.a, added.a)
    squares.b = plus(squares.b, added.b)
    squares.c = plus(squares.c, added.c)
    squares.d = plus(squares.d, added.d)
    return squares


@cython.callspec("INLINED")
cdef inline const float* bias_against(intp slot, intp tile) noexcept nogil:
    """Return 32 floats that hide one slot when they are added to a tile's squares.

    They are -2 FAR in the slot's lane, and 0 in the others. All are 0 if it is in another tile.
    """
    cdef intp lane = max(-1, min(slot - tile * TILE, TILE))
    return &FAR_IN_THE_MIDDLE[TILE] - lane


@cython.callspec("INLINED")
cdef inline Floats minus_square(
    Floats total,
    const float* source,    # IN (LANES,) values; or low sides, with the high sides TILE later
    Floats x,
    const float* cap,       # IN one value, or NULL for no limit
    bint of_boxes,
    bint wide,
) noexcept nogil:
    """Return total - min((y - x)**2, cap), for one variable of eight rows or boxes."""
    cdef Floats y = load(source)
    if of_boxes:
        y = lower(higher(x, y, wide), load(source + TILE), wide)
    cdef Floats gap = minus(y, x)
    cdef Floats square = times(gap, gap)
    if cap != NULL:
        square = lower(square, all_of(cap[0], wide), wide)
    return minus(total, square)


@cython.callspec("INLINED")
cdef inline Squares minus_column(
    Squares squares,
    const float* column,    # IN (TILE,) of a tile, or (NODE_COLUMN,) of a node
    float value,
    const float* cap,       # IN one value, or NULL for no limit
    bint of_boxes,
    bint wide,
) noexcept nogil:
    """Return `squares`, less what one variable adds to the 32 squared distances."""
    cdef Floats x = all_of(value, wide)
    squares.a = minus_square(squares.a, column, x, cap, of_boxes, wide)
    squares.b = minus_square(squares.b, column + LANES, x, cap, of_boxes, wide)
    squares.c = minus_square(squares.c, column + 2 * LANES, x, cap, of_boxes, wide)
    squares.d = minus_square(squares.d, column + 3 * LANES, x, cap, of_boxes, wide)
    return squares


@cython.callspec("INLINED")
cdef inline Squares minus_columns(
    Squares squares,
    const BoxTree* tree,     # IN
    const float* columns,    # IN (n_var, TILE) of a tile, or (n_var, NODE_COLUMN) of a node
    intp slot,
    bint of_boxes,
    bint wide,
) noexcept nogil:
    """Return `squares`, less the 32 squared distances from a slot."""
    cdef const float* x = slot_values(tree, slot)
    cdef intp step = NODE_COLUMN if of_boxes else TILE
    cdef intp j
    # Two loops, so that the usual one is compiled with no test for a cap.
    if tree.caps == NULL:
        for j in range(tree.n_var):
            squares = minus_column(squares, columns + j * step, x[j * TILE], NULL, of_boxes, wide)
    else:
        for j in range(tree.n_var):
            squares = minus_column(
                squares, columns + j * step, x[j * TILE], tree.caps + j, of_boxes, wide
            )
    return squares


@cython.callspec("INLINED")
cdef inline Squares squares_to_rows(
    const BoxTree* tree, intp slot, intp tile, bint wide
) noexcept nogil:
    """Return the negated squared distances from a slot to a tile's rows. Its own counts as far."""
    cdef Squares squares = load_squares(bias_against(slot, tile))
    return minus_columns(squares, tree, slot_values(tree, tile * TILE), slot, False, wide)


@cython.callspec("INLINED")
cdef inline Squares squares_to_boxes(
    const BoxTree* tree, intp slot, int level, intp node, bint wide
) noexcept nogil:
    """Return the negated squared distances from a slot to a node's boxes."""
    cdef const float* columns = tree.boxes[level] + node * tree.n_var * NODE_COLUMN
    cdef Squares squares
    squares.a = squares.b = squares.c = squares.d = all_of(-NEAR, wide)
    return minus_columns(squares, tree, columns, slot, True, wide)


@cython.callspec("INLINED")
cdef inline Floats with_lane_numbers(Floats squares, intp first_lane, bint wide) noexcept nogil:
    """Return eight squares, with the last five bits of each replaced by its lane's number."""
    squares = masked(squares, words_of(~LANE_MASK, wide))
    cdef Words bits = words_or(words_at(&squares), words_at(&LANE_NUMBERS[first_lane]))
    return load(<float*>&bits)


@cython.callspec("INLINED")
cdef inline int32_t least_square_and_lane(Squares squares, bint wide) noexcept nogil:
    """Return the bits of the least squared distance, with its lane in the last five.

    So one maximum finds both, and the lowest lane wins a tie.
    """
    cdef Floats a = with_lane_numbers(squares.a, 0, wide)
    cdef Floats b = with_lane_numbers(squares.b, LANES, wide)
    cdef Floats c = with_lane_numbers(squares.c, 2 * LANES, wide)
    cdef Floats d = with_lane_numbers(squares.d, 3 * LANES, wide)
    cdef Floats highest = higher(higher(a, b, wide), higher(c, d, wide), wide)
    # Clearing the sign bit undoes the negation.
    return bits_of_float(highest_lane(highest, wide)) & INT32_MAX


@cython.callspec("INLINED")
cdef inline uint64_t lanes_nearer_than(Squares squares, float square, bint wide) noexcept nogil:
    """Return a bit for each lane, which is set if its squared distance is under `square`."""
    cdef Floats limit = all_of(-square, wide)
    return (
        lanes_under(limit, squares.a, wide)
        | lanes_under(limit, squares.b, wide) << LANES
        | lanes_under(limit, squares.c, wide) << (2 * LANES)
        | lanes_under(limit, squares.d, wide) << (3 * LANES)
    )
