# A row's nearest neighbour, among the rows of a box tree that are not removed.
#
# In a tree with no boxes, every tile is scanned. Otherwise it is a beam search:
#
# 1. Scan the row's own tile, for a first neighbour.
# 2. From the top level down, keep the boxes that are nearer than that neighbour, but only the
#    nearest BEAM of them, and open those on the next level.
# 3. Scan the tiles that are left, nearest first, until one is no nearer than the best neighbour.
#
# So the cost is bounded. The search is exact unless the rows fill many dimensions, and even then it
# misses the closest pairs last. Searches from different slots may run at once, as none reads what
# another writes.
#
# Uses: base, geometry/tiles, coverage/cells, thinning/box_tree, thinning/squares

cdef enum:
    # The most boxes that a search follows on each level.
    BEAM = 32
    NO_SLOT = -1

cdef struct Neighbour:
    int32_t square_bits    # of the squared distance as a float, with the last five cleared
    row_t slot             # NO_SLOT if there is none

# Two 32-bit numbers that are not negative, in one integer that sorts by the first and then by the
# second: the bits of a distance or a score, and the number of the box or the slot that has it.
ctypedef int64_t Entry


@cython.callspec("INLINED")
cdef inline Entry make_entry(int64_t key_bits, intp number) noexcept nogil:
    """Return the key in the high half, and the number in the low half."""
    return (key_bits << 32) | number


@cython.callspec("INLINED")
cdef inline int64_t entry_key(Entry entry) noexcept nogil:
    """Return the bits of the distance or the score."""
    return entry >> 32


@cython.callspec("INLINED")
cdef inline intp entry_number(Entry entry) noexcept nogil:
    """Return the box or the slot."""
    return entry & INT32_MAX


@cython.callspec("INLINED")
cdef inline void scan_tile(
    const BoxTree* tree,    # IN
    intp tile,
    Squares squares,        # to the tile's rows
    intp ignored,           # a slot to pass over, or NO_SLOT
    Neighbour* best,        # IN/OUT
    bint wide,
) noexcept nogil:
    """Replace `best` by the tile's nearest row, if that is nearer."""
    squares = plus_squares(squares, tree.bias + tile * TILE)
    if ignored != NO_SLOT:
        squares = plus_squares(squares, bias_against(ignored, tile))
    cdef int32_t least = least_square_and_lane(squares, wide)
    cdef row_t slot = <row_t>(tile * TILE) + (least & LANE_MASK)
    # "If nearer, best.slot = slot", by a mask: a branch here would be hard to predict.
    cdef int32_t ones_if_nearer = -<int32_t>(least < best.square_bits)
    best.slot += (slot - best.slot) & ones_if_nearer
    best.square_bits = min(best.square_bits, least & ~LANE_MASK)


@cython.callspec("INLINED")
cdef inline Neighbour nearest_by_scan(
    const BoxTree* tree,    # IN, but for the slot's own saved squares
    intp slot,
    intp ignored,
    bint wide,
) noexcept nogil:
    """Return a slot's nearest neighbour in a tree with no boxes."""
    cdef Neighbour best = Neighbour(square_bits=bits_of_float(FAR), slot=NO_SLOT)
    cdef intp n_tiles = groups_of(tree.n, TILE)
    cdef float* saved = tree.saved_squares + slot * n_tiles * TILE
    cdef intp tile
    if not tree.is_saved[slot]:
        tree.is_saved[slot] = True
        for tile in range(n_tiles):
            store_squares(saved + tile * TILE, squares_to_rows(tree, slot, tile, wide))
    for tile in range(n_tiles):
        scan_tile(tree, tile, load_squares(saved + tile * TILE), ignored, &best, wide)
    return best


@cython.callspec("INLINED")
cdef inline intp list_near_boxes(
    const BoxTree* tree,    # IN
    intp slot,
    int level,
    intp node,
    int32_t bound_bits,     # of a squared distance
    Entry* found,           # OUT (TILE,) each box's squared distance and number
    bint wide,
) noexcept nogil:
    """List a node's boxes that are nearer to a slot than the bound, and return their number."""
    cdef Squares squares = squares_to_boxes(tree, slot, level, node, wide)
    cdef float[TILE] negated
    store_squares(negated, squares)
    cdef intp n_used = min(boxes_on_level(tree, level) - node * TILE, TILE)
    cdef uint64_t used_lanes = (1ULL << n_used) - 1
    cdef uint64_t near_lanes = lanes_nearer_than(squares, float_of(bound_bits), wide) & used_lanes
    cdef intp n_found = 0
    cdef intp lane
    while near_lanes:
        lane = lowest_bit(near_lanes)
        near_lanes &= near_lanes - 1    # clears that bit
        found[n_found] = make_entry(bits_of_float(-negated[lane]), node * TILE + lane)
        n_found += 1
    return n_found


@cython.callspec("INLINED")
cdef inline intp fill_beam(
    const Entry* found,    # IN (n_found,)
    intp n_found,
    Entry* beam,           # OUT (BEAM,) ascending
) noexcept nogil:
    """Sort the nearest boxes into the beam by insertion, and return their number."""
    cdef intp n_beam = 0
    cdef intp i, at
    for i in range(n_found):
        if n_beam < BEAM:
            n_beam += 1
        elif found[i] >= beam[BEAM - 1]:
            continue
        at = n_beam - 1
        while at and beam[at - 1] > found[i]:
            beam[at] = beam[at - 1]
            at -= 1
        beam[at] = found[i]
    return n_beam


@cython.callspec("INLINED")
cdef inline intp find_near_tiles(
    const BoxTree* tree,    # IN
    intp slot,
    int32_t bound_bits,     # of a squared distance
    Entry* beam,            # OUT (BEAM,) each tile's squared distance and number, ascending
    bint wide,
) noexcept nogil:
    """Follow the nearest boxes within the bound down to their tiles, and return how many."""
    cdef Entry[BEAM * TILE] found
    cdef intp i, node, n_found
    cdef int level
    # A box has the number of the node that it encloses. The search starts from the top node.
    cdef intp n_beam = 1
    beam[0] = make_entry(0, 0)
    for level in range(tree.n_levels - 1, -1, -1):
        n_found = 0
        for i in range(n_beam):
            node = entry_number(beam[i])
            n_found += list_near_boxes(tree, slot, level, node, bound_bits, found + n_found, wide)
        n_beam = fill_beam(found, n_found, beam)
    return n_beam


@cython.callspec("INLINED")
cdef inline Neighbour nearest_by_beam(
    const BoxTree* tree, intp slot, intp ignored, bint wide
) noexcept nogil:
    """Return a slot's nearest neighbour in a tree with boxes, by steps 1 to 3."""
    cdef Neighbour best = Neighbour(square_bits=bits_of_float(FAR), slot=NO_SLOT)
    cdef intp own_tile = slot >> TILE_BITS
    cdef Entry[BEAM] beam
    cdef intp i, tile
    scan_tile(tree, own_tile, squares_to_rows(tree, slot, own_tile, wide), ignored, &best, wide)
    cdef intp n_beam = find_near_tiles(tree, slot, best.square_bits, beam, wide)
    for i in range(n_beam):
        if entry_key(beam[i]) >= best.square_bits:
            break
        tile = entry_number(beam[i])
        if tile != own_tile:
            scan_tile(tree, tile, squares_to_rows(tree, slot, tile, wide), ignored, &best, wide)
    return best


@cython.callspec("INLINED")
cdef inline Neighbour nearest_neighbour(
    const BoxTree* tree,    # IN
    intp slot,
    intp ignored,           # one more slot to pass over, or NO_SLOT
    bint wide,
) noexcept nogil:
    """Return the nearest other slot that is not removed; or NO_SLOT, at a square of FAR."""
    if tree.n_levels == 0:
        return nearest_by_scan(tree, slot, ignored, wide)
    return nearest_by_beam(tree, slot, ignored, wide)
