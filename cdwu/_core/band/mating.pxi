# Band's parents: anchors, to close in on the front, and crowded members, to spread along it.
#
# Uses: base, evolution/variation

cdef enum:
    CROWDING_RIVALS = 48
    NEARBY_RIVALS = 8

cdef double NEARBY_MATES = 0.75

cdef struct BandMating:
    intp n, n_obj
    const double* directions    # [objective][direction], of unit length
    const double* nearest


cdef inline intp crowded_member(const BandMating* job, uint64_t stream) noexcept nogil:
    cdef intp i, other, slot = below(draw(stream, 0), job.n)
    for i in range(1, CROWDING_RIVALS):
        other = below(draw(stream, i), job.n)
        slot = other if job.nearest[other] < job.nearest[slot] else slot
    return slot


cdef inline intp nearby_direction(const BandMating* job, intp slot, uint64_t stream) noexcept nogil:
    """The closest of a few directions drawn at random."""
    cdef intp i, m, other, closest = slot
    cdef double cosine, highest = -1
    for i in range(NEARBY_RIVALS):
        other, cosine = below(draw(stream, i), job.n), 0
        for m in range(job.n_obj):
            cosine += job.directions[m * job.n + slot] * job.directions[m * job.n + other]
        if cosine > highest and other != slot:
            closest, highest = other, cosine
    return closest


def band_parents(
    cnp.ndarray directions not None, cnp.ndarray nearest not None, double anchor_share,
    uint64_t stream,
):
    """Pairs of parents for a child a direction, numbered as the anchors, then the members."""
    cdef BandMating job
    job.directions = matrix(directions, ANY, ANY)
    job.n_obj, job.n = directions.shape[0], directions.shape[1]
    job.nearest = vector(nearest, job.n)
    cdef intp pair, slot, mate, n = job.n, n_pairs = groups_of(job.n, 2)
    cdef cnp.ndarray chosen = new_vector(2 * n_pairs, cnp.NPY_INTP)
    cdef intp* parents = <intp*>chosen.data
    cdef uint64_t own
    cdef bint anchors
    for pair in range(n_pairs):
        own = draw(draw(stream, DRAW_BAND), pair)
        anchors = unit_interval(draw(own, 0)) < anchor_share
        slot = below(draw(own, 1), n) if anchors else crowded_member(&job, draw(own, 1))
        if unit_interval(draw(own, 2)) < NEARBY_MATES:
            mate = nearby_direction(&job, slot, draw(own, 3))
        else:
            mate = below(draw(own, 3), n)
        parents[2 * pair] = slot if anchors else n + slot
        parents[2 * pair + 1] = mate if anchors else n + mate
    return chosen
