# The designs of some rows, in single precision, laid out for the search in neighbours.pxi.
#
#   slot    a row's place in the tree, from 0 to n - 1
#   tile    32 slots in a run, stored by variable. A slot's place in its tile is its lane.
#   box     the least and greatest value of each variable: over one tile on level 0, and over one
#           node of the level below on the others
#   node    32 boxes in a run, stored by variable as a tile is. The top level has one node.
#
# Rows are put in k-d order, so that each box is small. If they are few, they keep their order, and
# there are no boxes. A removed row stays in its slot and its boxes, but counts as far from all.
#
# Uses: base, geometry/kd_order, geometry/tiles

cdef enum:
    MOST_BOX_LEVELS = 6
    # Up to this many rows, scanning them all is quicker than ordering them.
    UNORDERED_ROWS = 384
    # One variable of a node: the low sides of its 32 boxes, and then their high sides.
    NODE_COLUMN = 2 * TILE

# Added to every squared distance, which keeps it a normal float.
cdef float NEAR = 1e-36
# No row is at this squared distance, unless it is removed.
cdef float FAR = 1e37
# Scaled values are clipped to this size, so that squared distances stay under FAR.
cdef float LARGEST_OFFSET = 1e14
cdef double LARGEST_CAP = 1e28

cdef struct BoxTree:
    const Designs* designs
    row_t* rows           # (n,) the row in each slot
    intp n
    intp n_var
    double* scale         # (n_var,) what each variable is multiplied by
    const float* caps     # (n_var,) the most that each adds to a square; NULL for no limit
    float* values         # (n_tiles, n_var, TILE) the last tile is padded with its last row
    # (n_tiles, TILE) Added to the negated squared distance to each slot: -NEAR, or -2 FAR for a
    # slot that is removed or is padding.
    float* bias
    int n_levels          # 0 if there are no boxes
    float* boxes[MOST_BOX_LEVELS]    # (n_nodes, n_var, NODE_COLUMN) on each level
    # Without boxes, the distances from a slot are computed when they are first needed, and saved.
    float* saved_squares  # (n, n_tiles, TILE) negated
    char* is_saved        # (n,)

# The work of `order_for_boxes` on one level.
cdef struct BoxOrder:
    KdOrder kd            # of all the rows
    intp box_size         # the rows under each box that is to be split into 32


@cython.callspec("INLINED")
cdef inline float* slot_values(const BoxTree* tree, intp slot) noexcept nogil:
    """Return the address of a slot's first variable. The others follow at steps of TILE."""
    cdef intp tile = slot >> TILE_BITS
    cdef intp lane = slot & (TILE - 1)
    return tree.values + tile * tree.n_var * TILE + lane


@cython.callspec("INLINED")
cdef inline float* box_values(const BoxTree* tree, int level, intp box) noexcept nogil:
    """Return the address of a box's first low side. The others follow at steps of NODE_COLUMN,
    and each high side is TILE after its low side."""
    cdef intp node = box >> TILE_BITS
    cdef intp lane = box & (TILE - 1)
    return tree.boxes[level] + node * tree.n_var * NODE_COLUMN + lane


@cython.callspec("INLINED")
cdef inline intp boxes_on_level(const BoxTree* tree, int level) noexcept nogil:
    """Return n / 32**(level + 1), rounded up."""
    return ((tree.n - 1) >> (TILE_BITS * (level + 1))) + 1


cdef inline void remove_slot(BoxTree* tree, intp slot) noexcept nogil:
    """Hide a slot from all later searches."""
    tree.bias[slot] = -2 * FAR


cdef inline bint is_removed(const BoxTree* tree, intp slot) noexcept nogil:
    """Return whether `remove_slot` has hidden a slot."""
    return tree.bias[slot] < -FAR


cdef int scale_columns(
    Team* team,
    BoxTree* tree,    # OUT scale, caps
) except -1 nogil:
    """Set scale = 1 / |divisor| for each variable.

    Any two labels of a label column must be that far apart, whatever their numbers. So its labels
    are set at least twice as far apart, and its square is capped at scale**2.
    """
    cdef const double* divisor = tree.designs.divisor
    cdef float* caps = <float*>take(team, tree.n_var, sizeof(float))
    cdef double scale
    cdef intp j
    tree.scale = <double*>take(team, tree.n_var, sizeof(double))
    tree.caps = NULL
    for j in range(tree.n_var):
        scale = 1
        if divisor != NULL:
            scale = 1 / greater(fabs(divisor[j]), DBL_MIN)
        caps[j] = FAR
        if is_label(divisor, j):
            caps[j] = <float>lesser(scale * scale, LARGEST_CAP)
            tree.caps = caps
            scale *= 2 / LABEL_STEP
        tree.scale[j] = scale
    return 0


cdef int open_levels(
    Team* team,
    BoxTree* tree,    # OUT n_levels, boxes
) except -1 nogil:
    """Take the memory for each level of boxes, up to the one that has a single node."""
    cdef intp n_boxes = groups_of(tree.n, TILE)
    cdef intp n_nodes, j, lane
    cdef float* last_node
    cdef int level = 0
    while n_boxes > 1:
        n_nodes = groups_of(n_boxes, TILE)
        tree.boxes[level] = <float*>take(team, n_nodes * tree.n_var, NODE_COLUMN * sizeof(float))
        # The last node's unused boxes are empty: each low side is over its high side.
        last_node = box_values(tree, level, (n_nodes - 1) * TILE)
        for j in range(tree.n_var):
            for lane in range(TILE):
                last_node[j * NODE_COLUMN + lane] = LARGEST_OFFSET
                last_node[j * NODE_COLUMN + TILE + lane] = -LARGEST_OFFSET
        n_boxes = n_nodes
        level += 1
    tree.n_levels = level
    return 0


@cython.callspec("INLINED")
cdef inline void split_box(void* data, intp box, int worker, bint wide) noexcept nogil:
    """Order the rows under one box, so that each 32nd of them is a cell of a k-d tree."""
    cdef const BoxOrder* order = <BoxOrder*>data
    cdef intp first = box * order.box_size
    cdef KdOrder kd = order.kd
    kd.items += first
    kd.n = min(order.box_size, order.kd.n - first)
    kd.leaf_size = order.box_size >> TILE_BITS
    split_subtree(&kd, 0, groups_of(kd.n, kd.leaf_size))


cdef extern from *:
    "CDWU_LOOP(SPLIT_BOX, split_box)"
    Loop SPLIT_BOX


cdef int order_for_boxes(
    Team* team,
    BoxTree* tree,    # IN/OUT rows
) except -1 nogil:
    """Make the rows under each box a cell of a k-d tree, from the top level down."""
    cdef Mark mark = team.memory
    cdef BoxOrder order
    cdef intp i
    order.box_size = <intp>1 << (TILE_BITS * tree.n_levels)
    order.kd = kd_of_rows(tree.designs.X, tree.n, tree.n_var, order.box_size)
    order.kd.divisor = tree.designs.divisor
    kd_order(team, &order.kd, tree.rows)

    order.kd.items = <Item*>take(team, tree.n, sizeof(Item))
    for i in range(tree.n):
        order.kd.items[i] = Item(key=0, row=tree.rows[i], slot=0)
    while order.box_size > TILE:
        share(team, SPLIT_BOX, &order, groups_of(tree.n, order.box_size))
        order.box_size >>= TILE_BITS
    for i in range(tree.n):
        tree.rows[i] = order.kd.items[i].row
    release(team, mark)
    return 0


@cython.callspec("INLINED")
cdef inline void enclose(
    float* box,           # OUT the low side at [0], and the high side at [TILE]
    const float* low,     # IN (TILE,)
    const float* high,    # IN (TILE,)
    bint wide,
) noexcept nogil:
    """Set one variable of a box to [min(low), max(high)]."""
    cdef Floats least = load(low)
    cdef Floats most = load(high)
    cdef intp i
    for i in range(1, TILE // LANES):
        least = lower(least, load(low + i * LANES), wide)
        most = higher(most, load(high + i * LANES), wide)
    # min(x) = -max(-x)
    box[0] = -highest_lane(minus(all_of(0, wide), least), wide)
    box[TILE] = highest_lane(most, wide)


@cython.callspec("INLINED")
cdef inline void load_tile(
    BoxTree* tree,    # OUT the tile's values, and its box if there are boxes
    intp tile,
    bint wide,
) noexcept nogil:
    """Store (x - origin) * scale for each row of a tile.

    The origin is the middle row. Offsets from it keep the digits that tell rows apart.
    """
    cdef intp n_var = tree.n_var
    cdef const double* origin = tree.designs.X + tree.rows[tree.n // 2] * n_var
    cdef const double* x[TILE]
    cdef float* column
    cdef double centre, scale
    cdef intp lane, slot, j
    for lane in range(TILE):
        slot = min(tile * TILE + lane, tree.n - 1)
        x[lane] = tree.designs.X + tree.rows[slot] * n_var
    for j in range(n_var):
        column = slot_values(tree, tile * TILE) + j * TILE
        centre = origin[j]
        scale = tree.scale[j]
        for lane in range(TILE):
            column[lane] = <float>((x[lane][j] - centre) * scale)
        for lane in range(TILE):
            column[lane] = lesser(greater(column[lane], -LARGEST_OFFSET), LARGEST_OFFSET)
        if tree.n_levels:
            enclose(box_values(tree, 0, tile) + j * NODE_COLUMN, column, column, wide)


@cython.callspec("INLINED")
cdef inline void load_node(void* data, intp node, int worker, bint wide) noexcept nogil:
    """Load the 32 tiles under one node of level 0."""
    cdef BoxTree* tree = <BoxTree*>data
    cdef intp end = min((node + 1) * TILE, groups_of(tree.n, TILE))
    cdef intp tile
    for tile in range(node * TILE, end):
        load_tile(tree, tile, wide)


cdef extern from *:
    "CDWU_LOOP(LOAD_NODE, load_node)"
    Loop LOAD_NODE


cdef void enclose_nodes(
    BoxTree* tree,    # IN the boxes of level 0; OUT those of the other levels
) noexcept nogil:
    """Put a box around each node, on the level above it."""
    cdef const float* low
    cdef intp box, j
    cdef int level
    for level in range(1, tree.n_levels):
        for box in range(boxes_on_level(tree, level)):
            for j in range(tree.n_var):
                low = box_values(tree, level - 1, box * TILE) + j * NODE_COLUMN
                enclose(box_values(tree, level, box) + j * NODE_COLUMN, low, low + TILE, False)


cdef int build_box_tree(
    Team* team,
    BoxTree* tree,             # OUT
    const Designs* designs,    # IN
    row_t* rows,               # IN/OUT (n,) reordered, so that a row's place is its slot
    intp n,
) except -1 nogil:
    """Lay out the listed rows. The tree points to `designs` and `rows` for as long as it lasts."""
    cdef intp n_tiles = groups_of(n, TILE)
    cdef intp slot
    tree.designs = designs
    tree.rows = rows
    tree.n = n
    tree.n_var = designs.n_var
    tree.values = <float*>take(team, n_tiles * tree.n_var, TILE * sizeof(float))
    tree.bias = <float*>take(team, n_tiles, TILE * sizeof(float))
    for slot in range(n):
        tree.bias[slot] = -NEAR
    for slot in range(n, n_tiles * TILE):
        remove_slot(tree, slot)
    scale_columns(team, tree)

    if n > UNORDERED_ROWS:
        open_levels(team, tree)
        order_for_boxes(team, tree)
    else:
        tree.n_levels = 0
        tree.saved_squares = <float*>take(team, n * n_tiles, TILE * sizeof(float))
        tree.is_saved = <char*>take_zeros(team, n, sizeof(char))
    share(team, LOAD_NODE, tree, groups_of(n_tiles, TILE))
    enclose_nodes(tree)
    return 0
