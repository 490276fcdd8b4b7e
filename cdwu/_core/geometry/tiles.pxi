# Designs stored by column in tiles of 32, so that one point is compared with a tile at a time.
#
# Every exact distance in the core is the same sum: squared differences added in column order.
# Lanes hold different rows, never parts of one sum, so the vector width cannot change a result.
#
# A negative divisor marks a column of labels, such as the values of a choice. Any two labels are
# one over its size apart. The column holds their numbers times LABEL_STEP, which is too little to
# count, so a lower bound that takes it for a variable is still one.
#
# Uses: base

cdef enum:
    TILE_BITS = 5
    TILE = 32

cdef double LABEL_STEP = 2.0 ** -80

cdef struct Designs:
    const double* X
    intp n_var
    const double* divisor    # by variable, or NULL
    const double* weight     # by row, or NULL
    const double* penalty    # by row, or NULL

cdef struct Tiles:
    double* values    # [tile][column][TILE]; the last tile is padded with its last row
    intp n
    intp n_var
    intp n_columns    # the variables, then whatever else the owner keeps for each row
    const double* label_divisor    # the designs' divisor if they have labels, or else NULL

cdef struct TileLoad:
    Tiles* tiles
    const Designs* designs
    const row_t* rows

# The boxes of a k-d tree over tiles. A node's left child follows it; see `right_child`.
cdef struct Boxes:
    double* low       # [node][column]
    double* high

# A node over the tiles [first, last), in a search of that tree.
cdef struct Branch:
    intp node, first, last
    double bound

cdef enum:
    TILES_PER_ITEM = 64
    # Depth-first search holds one node for each level of the tree, and one more.
    SEARCH_DEPTH = 40


@cython.callspec("INLINED")
cdef inline double scaled(const Designs* designs, intp row, intp j) noexcept nogil:
    cdef double value = designs.X[row * designs.n_var + j]
    return value / designs.divisor[j] if designs.divisor != NULL else value


@cython.callspec("INLINED")
cdef inline void copy_scaled(const Designs* designs, intp row, double* target) noexcept nogil:
    cdef const double* x = designs.X + row * designs.n_var
    cdef intp j
    if designs.divisor == NULL:
        for j in range(designs.n_var):
            target[j] = x[j]
    else:
        for j in range(designs.n_var):
            target[j] = x[j] / designs.divisor[j]


@cython.callspec("INLINED")
cdef inline bint is_label(const double* divisor, intp j) noexcept nogil:
    return divisor != NULL and divisor[j] < 0


cdef inline intp count_labels(const Designs* designs) noexcept nogil:
    cdef intp j, count = 0
    for j in range(designs.n_var):
        count += is_label(designs.divisor, j)
    return count


@cython.callspec("INLINED")
cdef inline double half_square_of_label(double divisor) noexcept nogil:
    return (sqrt(0.5) / divisor) * (sqrt(0.5) / divisor)


@cython.callspec("INLINED")
cdef inline double plus_label(double total, double a, double b, double half) noexcept nogil:
    """In two halves, for the bits that a column for each label would give."""
    half = half if a != b else 0
    return total + half + half


@cython.callspec("INLINED")
cdef inline double square_between(const Designs* designs, intp a, intp b) noexcept nogil:
    cdef intp j
    cdef double x, y, total = 0
    for j in range(designs.n_var):
        x, y = scaled(designs, a, j), scaled(designs, b, j)
        if is_label(designs.divisor, j):
            total = plus_label(total, x, y, half_square_of_label(designs.divisor[j]))
        else:
            total += (x - y) * (x - y)
    return total


cdef double most_from_labels(const Designs* designs, const row_t* rows, intp n) noexcept nogil:
    """No less than what labels add to the squared distance between two of these rows."""
    cdef intp i, j
    cdef double total = 0
    for j in range(designs.n_var):
        for i in range(n if is_label(designs.divisor, j) else 0):
            if scaled(designs, rows[i], j) != scaled(designs, rows[0], j):
                total += 2 * half_square_of_label(designs.divisor[j])
                break
    return total


@cython.callspec("INLINED")
cdef inline double* tile_at(const Tiles* tiles, intp tile) noexcept nogil:
    return tiles.values + tile * tiles.n_columns * TILE


@cython.callspec("INLINED")
cdef inline double* tile_row(const Tiles* tiles, intp i) noexcept nogil:
    """Row i's first value. Its column j is TILE * j further on."""
    return tile_at(tiles, i >> TILE_BITS) + (i & (TILE - 1))


@cython.callspec("INLINED")
cdef inline void tile_squares(
    const double* tile, const double* point, intp stride, intp n_var, double* squares
) noexcept nogil:
    cdef intp j, lane
    cdef double difference, value = point[0]
    for lane in range(TILE):
        difference = tile[lane] - value
        squares[lane] = difference * difference
    for j in range(1, n_var):
        value = point[j * stride]
        for lane in range(TILE):
            difference = tile[j * TILE + lane] - value
            squares[lane] += difference * difference


@cython.callspec("INLINED")
cdef inline void squares_to_tile(
    const Tiles* tiles, intp tile, const double* point, intp stride, double* squares
) noexcept nogil:
    """The exact squared distances between designs. `tile_squares` knows no labels."""
    cdef const double* column = tile_at(tiles, tile)
    cdef intp j, lane
    cdef double value, half
    if tiles.label_divisor == NULL:
        tile_squares(column, point, stride, tiles.n_var, squares)
        return
    for lane in range(TILE):
        squares[lane] = 0
    for j in range(tiles.n_var):
        value = point[j * stride]
        if tiles.label_divisor[j] < 0:
            half = half_square_of_label(tiles.label_divisor[j])
            for lane in range(TILE):
                squares[lane] = plus_label(squares[lane], column[lane], value, half)
        else:
            for lane in range(TILE):
                squares[lane] += (column[lane] - value) * (column[lane] - value)
        column += TILE


@cython.callspec("INLINED")
cdef inline double least_of(const double* values, intp n) noexcept nogil:
    cdef intp i
    cdef int64_t least = INT64_MAX
    for i in range(n):
        least = min(least, ordered_bits(values[i]))
    return from_ordered_bits(least)


@cython.callspec("INLINED")
cdef inline double greatest_of(const double* values, intp n) noexcept nogil:
    cdef intp i
    cdef int64_t greatest = INT64_MIN
    for i in range(n):
        greatest = max(greatest, ordered_bits(values[i]))
    return from_ordered_bits(greatest)


@cython.callspec("INLINED")
cdef inline void load_tiles(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const TileLoad* job = <TileLoad*>data
    cdef Tiles* tiles = job.tiles
    cdef intp t, j, lane, n_var = tiles.n_var, first = item * TILES_PER_ITEM
    cdef const double* x
    cdef double* tile
    cdef double divisor
    for t in range(first, min(first + TILES_PER_ITEM, groups_of(tiles.n, TILE))):
        tile = tile_at(tiles, t)
        for lane in range(TILE):
            x = job.designs.X + job.rows[min(t * TILE + lane, tiles.n - 1)] * n_var
            for j in range(n_var):
                tile[j * TILE + lane] = x[j]
        if job.designs.divisor != NULL:
            for j in range(n_var):
                divisor = job.designs.divisor[j]
                if divisor != 1:
                    for lane in range(TILE):
                        tile[j * TILE + lane] /= divisor


cdef extern from *:
    "CDWU_LOOP(LOAD_TILES, load_tiles)"
    Loop LOAD_TILES


cdef int open_tiles(Team* team, Tiles* tiles, intp n, intp n_var, intp n_extra) except -1 nogil:
    tiles.n, tiles.n_var, tiles.n_columns = n, n_var, n_var + n_extra
    tiles.label_divisor = NULL
    tiles.values = <double*>take(team, groups_of(n, TILE) * tiles.n_columns, TILE * sizeof(double))
    return 0


cdef inline void note_labels(Tiles* tiles, const Designs* designs) noexcept nogil:
    tiles.label_divisor = designs.divisor if count_labels(designs) else NULL


cdef int fill_tiles(
    Team* team, Tiles* tiles, const Designs* designs, const row_t* rows
) except -1 nogil:
    cdef TileLoad job = TileLoad(tiles, designs, rows)
    note_labels(tiles, designs)
    return share(team, LOAD_TILES, &job, groups_of(tiles.n, TILE * TILES_PER_ITEM))


@cython.callspec("INLINED")
cdef inline intp right_child(intp node, intp first, intp last) noexcept nogil:
    return node + 2 * ((first + last) // 2 - first)


cdef void fit_boxes(
    const Tiles* tiles, Boxes* boxes, intp node, intp first, intp last
) noexcept nogil:
    cdef intp j, lane, width = tiles.n_columns
    cdef intp left = (node + 1) * width, right = right_child(node, first, last) * width
    cdef double* low = boxes.low + node * width
    cdef double* high = boxes.high + node * width
    cdef const double* column
    cdef double least, most
    if last - first == 1:
        for j in range(width):
            column = tile_at(tiles, first) + j * TILE
            least = most = column[0]
            for lane in range(1, TILE):
                least, most = lesser(least, column[lane]), greater(most, column[lane])
            low[j], high[j] = least, most
        return
    fit_boxes(tiles, boxes, node + 1, first, (first + last) // 2)
    fit_boxes(tiles, boxes, right // width, (first + last) // 2, last)
    for j in range(width):
        low[j] = lesser(boxes.low[left + j], boxes.low[right + j])
        high[j] = greater(boxes.high[left + j], boxes.high[right + j])


cdef int build_boxes(Team* team, const Tiles* tiles, Boxes* boxes) except -1 nogil:
    cdef intp n_tiles = groups_of(tiles.n, TILE)
    boxes.low = <double*>take(team, 2 * n_tiles * tiles.n_columns, sizeof(double))
    boxes.high = <double*>take(team, 2 * n_tiles * tiles.n_columns, sizeof(double))
    fit_boxes(tiles, boxes, 0, 0, n_tiles)
    return 0
