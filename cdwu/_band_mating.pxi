# Band's parents: anchors, to close in on the front, and crowded members, to spread along it.

cdef enum:
    CROWDING_RIVALS = 48
    NEARBY_RIVALS = 8

cdef double NEARBY_MATES = 0.75

cdef struct BandMating:
    Breeding breeding           # its designs are the anchors, then the members
    intp n, n_obj
    const double* directions    # [objective][direction], of unit length
    const double* nearest
    double anchor_share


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


cdef int lead_band_mating(Team* team, void* task) except -1 nogil:
    cdef BandMating* job = <BandMating*>task
    cdef intp pair, slot, mate, n = job.n, n_pairs = groups_of(job.breeding.n_children, 2)
    cdef row_t* parents = <row_t*>take(team, 2 * n_pairs, sizeof(row_t))
    cdef uint64_t stream
    cdef bint anchors
    for pair in range(n_pairs):
        stream = draw(draw(job.breeding.stream, DRAW_BAND), pair)
        anchors = unit_interval(draw(stream, 0)) < job.anchor_share
        slot = below(draw(stream, 1), n) if anchors else crowded_member(job, draw(stream, 1))
        if unit_interval(draw(stream, 2)) < NEARBY_MATES:
            mate = nearby_direction(job, slot, draw(stream, 3))
        else:
            mate = below(draw(stream, 3), n)
        parents[2 * pair] = <row_t>(slot if anchors else n + slot)
        parents[2 * pair + 1] = <row_t>(mate if anchors else n + mate)
    job.breeding.parents = parents
    return mate_parents(team, &job.breeding)


def breed_band(
    cnp.ndarray box not None, cnp.ndarray X not None, cnp.ndarray directions not None,
    cnp.ndarray nearest not None, double anchor_share, uint64_t stream, int threads,
):
    """A child for each direction. `X` holds the anchors, then the members."""
    cdef BandMating job
    job.directions = matrix(directions, ANY, ANY)
    job.n_obj, job.n, job.anchor_share = directions.shape[0], directions.shape[1], anchor_share
    job.nearest = vector(nearest, job.n)
    matrix(X, 2 * job.n, ANY)
    cdef cnp.ndarray children = open_breeding(&job.breeding, box, X, stream, job.n)
    perform(lead_band_mating, &job, threads, 10.0 * job.n * X.shape[1])
    return children
