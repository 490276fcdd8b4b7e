# Band's parents: a row that wins a tournament, and a mate from nearby.
#
# Uses: base, evolution/variation


cdef inline intp neediest_of(
    const double* ease, intp n, intp n_rivals, uint64_t stream
) noexcept nogil:
    cdef intp i, other, row = below(draw(stream, 0), n)
    for i in range(1, n_rivals):
        other = below(draw(stream, i), n)
        row = other if ease[other] < ease[row] else row
    return row


cdef inline intp nearby_row(
    const double* points, const double* unit, intp n, intp width, intp row, intp n_rivals,
    uint64_t stream,
) noexcept nogil:
    """The closest of a few other rows drawn at random. A negative unit marks labels."""
    cdef intp i, j, other, closest = row
    cdef double square, difference, least = INFINITY
    for i in range(n_rivals):
        other, square = below(draw(stream, i), n), 0
        for j in range(width):
            difference = (points[row * width + j] - points[other * width + j]) * unit[j]
            if unit[j] < 0 and difference != 0:
                difference = unit[j]
            square += difference * difference
        if 0 < square < least:
            closest, least = other, square
    return closest


def band_parents(
    cnp.ndarray points not None, cnp.ndarray unit not None, cnp.ndarray ease not None,
    intp n_pairs, intp n_rivals, intp n_suitors, double nearby_share, uint64_t stream,
):
    """Pairs of rows. The first has the least `ease` of `n_rivals`. With the chance `nearby_share`,
    its mate is the closest of `n_suitors` among `points` times `unit`; otherwise it is any row."""
    cdef const double* values = matrix(points, ANY, ANY)
    cdef intp pair, row, n = len(points), width = points.shape[1]
    cdef const double* units = vector(unit, width)
    cdef const double* eases = vector(ease, n)
    if n == 0 and n_pairs:
        raise ValueError("there are no parents to breed from")
    cdef cnp.ndarray chosen = new_vector(2 * n_pairs, cnp.NPY_INTP)
    cdef intp* parents = <intp*>chosen.data
    cdef uint64_t own
    for pair in range(n_pairs):
        own = draw(draw(stream, DRAW_BAND), pair)
        row = parents[2 * pair] = neediest_of(eases, n, n_rivals, draw(own, 0))
        if unit_interval(draw(own, 1)) < nearby_share:
            parents[2 * pair + 1] = nearby_row(
                values, units, n, width, row, n_suitors, draw(own, 2)
            )
        else:
            parents[2 * pair + 1] = below(draw(own, 2), n)
    return chosen
