# Band's parents: pairs of anchors, then pairs of members.
#
# Uses: base, evolution/variation


cdef void choose_pairs(
    const double* ease, intp first, intp n, intp n_entrants, uint64_t stream, intp* parents,
    intp n_pairs,
) noexcept nogil:
    """Of `n` rows, numbered from `first`: the one of least `ease` in a tournament, and any."""
    cdef intp pair, i, row, other
    cdef uint64_t own
    cdef double least
    for pair in range(n_pairs):
        own = draw(stream, pair)
        row = below(draw(own, 1), n)
        least = ease[row]
        for i in range(2, n_entrants + 1):
            other = below(draw(own, i), n)
            row += (other - row) & -<intp>(ease[other] < least)
            least = lesser(ease[other], least)
        parents[2 * pair], parents[2 * pair + 1] = first + row, first + below(draw(own, 0), n)


def band_parents(
    cnp.ndarray roles not None, cnp.ndarray nearest not None, intp n_pairs, double anchor_share,
    tuple tournaments not None, uint64_t stream,
):
    """Rows of the anchors followed by the members. The lowest role and the least distance win
    tournaments of the two given sizes."""
    cdef intp n_anchors = len(roles), n_members = len(nearest)
    if n_members == 0 or not 0 <= anchor_share <= 1:
        raise ValueError("there are no parents to breed from")
    cdef cnp.ndarray chosen = new_vector(2 * n_pairs, cnp.NPY_INTP)
    cdef intp* parents = <intp*>chosen.data
    stream = draw(stream, DRAW_BAND)
    # Rounding at random keeps the share right in a small population.
    cdef intp n_first = <intp>(anchor_share * n_pairs + unit_interval(draw(stream, 0)))
    n_first = min(n_first, n_pairs) if n_anchors else 0
    choose_pairs(
        vector(roles, ANY), 0, n_anchors, tournaments[0], draw(stream, 1), parents, n_first
    )
    choose_pairs(
        vector(nearest, ANY), n_anchors, n_members, tournaments[1], draw(stream, 2),
        parents + 2 * n_first, n_pairs - n_first,
    )
    return chosen
