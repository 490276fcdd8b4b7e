# One step of Band's outposts, which `_search/methods/band/outposts.py` describes.
#
# The rows are the outposts, then the compromise, and then the newcomers. A newcomer may replace the
# outpost that is nearest to it, unless the compromise is nearer. For that place, a row has the
#
#   merit = (its squared distance to the nearest of the other outposts and the compromise) / toll
#   toll = (1 + cost / 8)**8, which is about exp(cost)
#
# Uses: base, geometry/tiles

# A squared distance counts as at least this, so that copies are still told apart by their costs.
cdef double LEAST_OUTPOST_SQUARE = 1e-4


cdef double merit_as_outpost(
    const Designs* designs,
    const intp* holders,    # IN (n_places,) the rows that hold the places, the compromise's last
    intp n_places,
    intp place,
    intp row,
    double cost,
) noexcept nogil:
    cdef double least = INFINITY
    cdef intp other, _squaring
    for other in range(n_places):
        if other != place:
            least = lesser(least, square_between(designs, row, holders[other]))
    cdef double toll = 1 + cost / 8
    for _squaring in range(3):
        toll *= toll
    return (least + LEAST_OUTPOST_SQUARE) / toll


cdef intp nearest_place(const Designs* designs, intp n_places, intp row) noexcept nogil:
    """Return the nearest of the first rows. Of copies, each takes some rows in turn."""
    cdef intp nearest = 0
    cdef double least = INFINITY
    cdef double square
    cdef intp k, place
    for k in range(n_places):
        place = (row + k) % n_places
        square = square_between(designs, row, place)
        if square < least:
            least = square
            nearest = place
    return nearest


def move_outposts(
    cnp.ndarray points not None,
    cnp.ndarray divisor,
    cnp.ndarray costs not None,
    intp n_outposts,
    double least_share,
):
    """Return the rows that are the outposts next.

    Each in turn gives way to its best newcomer, if that has at least `least_share` of its merit.
    """
    cdef Designs designs = Designs(matrix(points, ANY, ANY), points.shape[1], NULL, NULL, NULL)
    designs.divisor = optional_vector(divisor, designs.n_var)
    cdef intp n = points.shape[0]
    cdef intp n_places = n_outposts + 1
    cdef const double* cost = vector(costs, n)
    if not 1 < n_places <= n:
        raise ValueError("the rows lack the outposts or the compromise")
    cdef cnp.ndarray room = new_vector(n, cnp.NPY_INTP)
    # For the first rows their holders, and for each newcomer the place that it may take.
    cdef intp* holders = <intp*>room.data
    cdef double bar, merit
    cdef intp row, place
    for row in range(n):
        holders[row] = row if row < n_places else nearest_place(&designs, n_places, row)
    for place in range(n_outposts):
        bar = least_share * merit_as_outpost(&designs, holders, n_places, place, place, cost[place])
        for row in range(n_places, n):
            if holders[row] == place:
                merit = merit_as_outpost(&designs, holders, n_places, place, row, cost[row])
                if merit > bar:
                    bar = merit
                    holders[place] = row
    return room[:n_outposts]
