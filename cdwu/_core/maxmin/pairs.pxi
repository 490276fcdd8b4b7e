# Scoring pairs of rows exactly, and keeping the best one.
#
# Uses: base, geometry/tiles

# The columns that follow the variables in each tile.
cdef enum:
    PAIR_WEIGHT
    PAIR_PENALTY
    PAIR_ROW
    PAIR_RADIUS
    PAIR_COLUMNS

cdef enum:
    PAIR_TREE_ROWS = 256

cdef struct Pair:
    double score
    intp a, b
    char[40] rest_of_cache_line

cdef struct PairSearch:
    Tiles tiles
    Boxes boxes
    double* centre
    double* centre_sums    # [variable][TILE]
    double slack           # covers the rounding in a bound that is not monotonic
    double from_labels     # the most that they add to a square
    Pair* best             # for each thread
    # For many survivors; otherwise NULL.
    row_t* leaf_node       # by tile
    float* rough           # see `copy_roughly`
    double zoom


@cython.callspec("INLINED")
cdef inline bint offer_pair(Pair* best, double score, intp a, intp b) noexcept nogil:
    if score > best.score or (score == best.score and (a < best.a or (a == best.a and b < best.b))):
        best.score, best.a, best.b = score, a, b
        return True
    return False


@cython.callspec("INLINED")
cdef inline double distance_needed(double score, double penalty) noexcept nogil:
    """A pair of equal weights that is nearer than this scores below `score`."""
    return greater(score + penalty - 1e-12 * (fabs(score) + fabs(penalty)) - 1e-150, 0.0)


@cython.callspec("INLINED")
cdef inline double beside_labels(double needed, double from_labels) noexcept nogil:
    """What the other columns must make of a needed distance."""
    if from_labels == 0:
        return needed
    return sqrt(greater(needed * needed * (1 - 1e-10) - from_labels, 0.0))


@cython.callspec("INLINED")
cdef inline intp offer_tile(const Tiles* tiles, Pair* best, intp i, intp tile) noexcept nogil:
    """Pair row i with a tile's rows. Returns the partner that last improved `best`, or -1."""
    cdef const double* x = tile_row(tiles, i)
    cdef const double* own = x + tiles.n_var * TILE
    cdef const double* other = tile_at(tiles, tile) + tiles.n_var * TILE
    cdef double weight = own[PAIR_WEIGHT * TILE], penalty = own[PAIR_PENALTY * TILE]
    cdef double needed, w, score = best.score
    cdef double[TILE] squares
    cdef intp lane, a = <intp>own[PAIR_ROW * TILE], b, partner = -1
    cdef uint64_t promising = 0
    squares_to_tile(tiles, tile, x, TILE, squares)
    for lane in range(TILE):
        needed = distance_needed(score, lesser(penalty, other[PAIR_PENALTY * TILE + lane]))
        needed *= fabs(weight - other[PAIR_WEIGHT * TILE + lane]) + 1
        promising |= <uint64_t>(not squares[lane] < needed * needed) << lane
    while promising:
        lane = lowest_bit(promising)
        promising &= promising - 1
        b = <intp>other[PAIR_ROW * TILE + lane]
        if a != b:
            w = sqrt(squares[lane]) / (fabs(weight - other[PAIR_WEIGHT * TILE + lane]) + 1)
            if (offer_pair(best, w - penalty, a, b)
                    | offer_pair(best, w - other[PAIR_PENALTY * TILE + lane], b, a)):
                partner = min(tile * TILE + lane, tiles.n - 1)
    return partner
