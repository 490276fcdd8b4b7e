# Lag: how far each non-dominated row is behind the front that the rows suggest together. With many
# objectives nearly every row is non-dominated, so dominance alone lets a population drift away.
#
#   z    (n_obj,)  a row's objectives, each scaled from 0 to 1 over the rows
#   u    (n_obj,)  its direction, z / |z|
#   h              its height, log |z|; after step 3, its height over the surface
#
# 1. Scale the objectives.
# 2. Find the anchors: the best row along each of some fixed reference directions.
# 3. Fit a smooth surface to the heights, and subtract it.
# 4. Compare each row with the anchor that is nearest in direction, as the surface cannot follow
#    every front. The more the anchors' own heights differ, the worse the fit, and the more is
#    forgiven:
#
#        lag = max(0, h - h of the nearest anchor - standard deviation of the anchors' h)
#
# Heights are logarithms, so a lag is about a share of the row's distance from the ideal point.
# `lags` in tests/reference/thinning.py is the plain definition.
#
# Uses: base, geometry/tiles, evolution/variation, thinning/surface

# A row cannot become an anchor by a gain that is this much smaller than its loss.
cdef double LEAST_TRADE = 0.002
# Anchors at least this far apart always survive, which keeps the ends of the front.
cdef double FAR_ANCHOR_COSINE = 0.7
# Added to each length, so that a row at the ideal point has a direction and a height.
cdef double LEAST_LENGTH = 1e-12

cdef struct ReferenceDirections:
    # (count, n_obj) Each is given as the weights under which the largest weighted objective is
    # least along it.
    const double* weights
    intp count

# The work of one call of `measure_lags`. Its arrays go by position in `rows`.
cdef struct Lags:
    const double* F         # (any, n_obj) by row
    intp n_obj
    const row_t* rows       # (n,) the non-dominated rows
    intp n
    ReferenceDirections references
    double* point           # (n_obj, n) z, which `split_off_heights` turns into u
    double* height          # (n,) h
    double* lag             # (n,) the result
    intp* anchors           # (n_anchors,) their positions, without repeats
    intp n_anchors
    Surface surface
    double* scratch[2]      # (n,) each


@cython.callspec("INLINED")
cdef inline void scale_objectives(
    Lags* job,    # OUT point
) noexcept nogil:
    """Set z = (f - least f) / (greatest f - least f) in each objective.

    A unit such as the mean would let a crowded end of the front draw the rest.
    """
    cdef intp n = job.n
    cdef double* z
    cdef double least, span
    cdef intp m, i
    for m in range(job.n_obj):
        z = job.point + m * n
        for i in range(n):
            # Halved, so that no difference overflows.
            z[i] = 0.5 * job.F[job.rows[i] * job.n_obj + m]
        least = least_of(z, n)
        span = greater(greatest_of(z, n) - least, DBL_MIN)
        for i in range(n):
            z[i] = (z[i] - least) / span


@cython.callspec("INLINED")
cdef inline intp best_along(
    const Lags* job,          # IN point
    const double* weights,    # IN (n_obj,) one reference direction
    const double* shift,      # IN (n,)
    double* worst,            # scratch (n,)
) noexcept nogil:
    """Return the first position with the least max over m of (z[m] + shift) * weights[m]."""
    cdef intp n = job.n
    cdef const double* z
    cdef double weight
    cdef intp m, i
    memset(worst, 0, n * sizeof(double))
    for m in range(job.n_obj):
        z = job.point + m * n
        weight = weights[m]
        for i in range(n):
            worst[i] = greater(worst[i], (z[i] + shift[i]) * weight)
    cdef double least = least_of(worst, n)
    cdef intp best = 0
    while best < n - 1 and worst[best] != least:
        best += 1
    return best


@cython.callspec("INLINED")
cdef inline void add_anchor(Lags* job, intp position) noexcept nogil:
    """Append a position to the anchors, unless it is one already."""
    cdef intp a
    for a in range(job.n_anchors):
        if job.anchors[a] == position:
            return
    job.anchors[job.n_anchors] = position
    job.n_anchors += 1


@cython.callspec("INLINED")
cdef inline void find_anchors(
    Lags* job,    # IN point; OUT anchors, n_anchors
) noexcept nogil:
    """List the best row along each reference direction."""
    cdef intp n = job.n
    cdef double* shift = job.scratch[0]
    cdef const double* z
    cdef const double* weights
    cdef intp m, i, reference
    # shift = LEAST_TRADE * sum(z), which makes a loss in one objective count a little in all.
    memset(shift, 0, n * sizeof(double))
    for m in range(job.n_obj):
        z = job.point + m * n
        for i in range(n):
            shift[i] += LEAST_TRADE * z[i]
    job.n_anchors = 0
    for reference in range(job.references.count):
        weights = job.references.weights + reference * job.n_obj
        add_anchor(job, best_along(job, weights, shift, job.scratch[1]))


@cython.callspec("INLINED")
cdef inline void split_off_heights(
    Lags* job,    # IN/OUT point; OUT height
) noexcept nogil:
    """Turn each z into its direction u = z / |z| and its height h = log |z|."""
    cdef intp n = job.n
    cdef double* length = job.height
    cdef double* z
    cdef intp m, i
    memset(length, 0, n * sizeof(double))
    for m in range(job.n_obj):
        z = job.point + m * n
        for i in range(n):
            length[i] += z[i] * z[i]
    for i in range(n):
        length[i] = sqrt(length[i]) + LEAST_LENGTH
    for m in range(job.n_obj):
        z = job.point + m * n
        for i in range(n):
            z[i] /= length[i]
    for i in range(n):
        length[i] = logarithm(length[i])


@cython.callspec("INLINED")
cdef inline void find_anchor_heights(
    const Lags* job,          # IN point, height, anchors
    double* anchor_height,    # OUT (n,)
) noexcept nogil:
    """Give each row the height of its nearest anchor, the one with the largest u . u_anchor."""
    cdef intp n = job.n
    cdef double* cosine = job.scratch[0]
    cdef double* largest_cosine = job.scratch[1]
    cdef const double* u
    cdef double component, height
    cdef intp a, anchor, m, i
    for i in range(n):
        largest_cosine[i] = -1
        anchor_height[i] = 0
    for a in range(job.n_anchors):
        anchor = job.anchors[a]
        memset(cosine, 0, n * sizeof(double))
        for m in range(job.n_obj):
            u = job.point + m * n
            component = u[anchor]
            for i in range(n):
                cosine[i] += component * u[i]
        height = job.height[anchor]
        for i in range(n):
            anchor_height[i] = height if cosine[i] > largest_cosine[i] else anchor_height[i]
            largest_cosine[i] = greater(cosine[i], largest_cosine[i])


@cython.callspec("INLINED")
cdef inline double spread_of_anchors(const Lags* job) noexcept nogil:
    """Return the standard deviation of the anchors' heights."""
    cdef double mean = 0
    cdef double variance = 0
    cdef double deviation
    cdef intp a
    for a in range(job.n_anchors):
        mean += job.height[job.anchors[a]] / job.n_anchors
    for a in range(job.n_anchors):
        deviation = job.height[job.anchors[a]] - mean
        variance += deviation * deviation / job.n_anchors
    return sqrt(variance)


@cython.callspec("INLINED")
cdef inline void compare_with_anchors(
    Lags* job,    # IN point, height, anchors; OUT lag
) noexcept nogil:
    """Set lag = max(0, h - h of the nearest anchor - the spread of the anchors)."""
    # Each lag overwrites the height that it comes from.
    cdef double* anchor_height = job.lag
    cdef double forgiven = spread_of_anchors(job)
    cdef intp i
    find_anchor_heights(job, anchor_height)
    for i in range(job.n):
        job.lag[i] = greater(job.height[i] - anchor_height[i] - forgiven, 0.0)


@cython.callspec("INLINED")
cdef inline void find_lags(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Take steps 1 to 4. It is a loop of one item, so that it has vector variants."""
    cdef Lags* job = <Lags*>data
    scale_objectives(job)
    find_anchors(job)
    split_off_heights(job)
    fit_surface(&job.surface, job.point, job.height, job.n)
    subtract_surface(&job.surface, job.point, job.height, job.n)
    compare_with_anchors(job)


cdef extern from *:
    "CDWU_LOOP(FIND_LAGS, find_lags)"
    Loop FIND_LAGS


cdef inline double cosine_between(const Lags* job, intp a, intp b) noexcept nogil:
    """Return u . u for the rows at two positions."""
    cdef double cosine = 0
    cdef intp m
    for m in range(job.n_obj):
        cosine += job.point[m * job.n + a] * job.point[m * job.n + b]
    return cosine


cdef intp add_far_anchors(
    const Lags* job,    # IN point, anchors
    row_t* kept,        # IN/OUT (n_kept + n_anchors,) positions
    intp n_kept,
) noexcept nogil:
    """Append each anchor whose direction is far from all in `kept`, and return the new length."""
    cdef double largest_cosine
    cdef intp a, anchor, i
    for a in range(job.n_anchors):
        anchor = job.anchors[a]
        largest_cosine = 0
        for i in range(n_kept):
            largest_cosine = greater(largest_cosine, cosine_between(job, anchor, kept[i]))
        if largest_cosine < FAR_ANCHOR_COSINE:
            kept[n_kept] = <row_t>anchor
            n_kept += 1
    return n_kept


cdef intp measure_lags(
    Team* team,
    const double* F,                   # IN (any, n_obj) by row
    intp n_obj,
    const row_t* rows,                 # IN (n,) the non-dominated rows
    intp n,
    ReferenceDirections references,
    double* lag_by_row,                # OUT (any,) written for `rows` only
    row_t* kept,                       # IN/OUT (n_kept + references.count,) positions in `rows`
    intp n_kept,
) except -1 nogil:
    """Give each listed row its lag, append the far anchors to `kept`, and return its new length.

    With too many objectives for a surface, it changes nothing.
    """
    if not can_fit_surface(n_obj):
        return n_kept
    cdef Mark mark = team.memory
    cdef Lags job
    cdef intp i
    job.F = F
    job.n_obj = n_obj
    job.rows = rows
    job.n = n
    job.references = references
    job.lag = <double*>take(team, n, sizeof(double))
    job.point = <double*>take(team, n * n_obj, sizeof(double))
    job.height = <double*>take(team, n, sizeof(double))
    job.scratch[0] = <double*>take(team, n, sizeof(double))
    job.scratch[1] = <double*>take(team, n, sizeof(double))
    job.anchors = <intp*>take(team, references.count, sizeof(intp))
    open_surface(team, &job.surface, n_obj)

    run_item(FIND_LAGS, &job, 0, 0)
    for i in range(n):
        lag_by_row[rows[i]] = job.lag[i]
    n_kept = add_far_anchors(&job, kept, n_kept)
    release(team, mark)
    return n_kept


cdef ReferenceDirections read_references(cnp.ndarray directions, intp n_obj) except *:
    """Return a view of an array of shape (count, n_obj)."""
    cdef const double* weights = matrix(directions, ANY, n_obj)
    return ReferenceDirections(weights=weights, count=len(directions))


# The arguments and results of `front_lags`.
cdef struct LagsCall:
    const double* F       # (n, n_obj)
    intp n
    intp n_obj
    ReferenceDirections references
    double* lags          # (n,)
    row_t* far_anchors    # (n_far_anchors,)
    intp n_far_anchors


cdef int lead_lags(Team* team, void* task) except -1 nogil:
    """Do the work of `front_lags`, without the GIL."""
    cdef LagsCall* call = <LagsCall*>task
    cdef const row_t* rows = every_row(team, call.n)
    call.n_far_anchors = measure_lags(
        team, call.F, call.n_obj, rows, call.n, call.references, call.lags, call.far_anchors, 0
    )
    return 0


def front_lags(cnp.ndarray F not None, cnp.ndarray directions not None):
    """Return each non-dominated row's lag, and the anchors that are far apart.

    Parameters
    ----------
    F : ndarray of shape (n, n_obj)
        The objectives of rows that do not dominate one another.
    directions : ndarray of shape (n_directions, n_obj)
        The reference directions, as weights.

    Returns
    -------
    lags : ndarray of shape (n,)
    far_anchors : ndarray of at most n_directions row numbers
    """
    cdef LagsCall call
    call.F = matrix(F, ANY, ANY)
    call.n = len(F)
    call.n_obj = F.shape[1]
    call.references = read_references(directions, call.n_obj)

    cdef cnp.ndarray lags = new_vector(call.n, cnp.NPY_DOUBLE)
    cdef cnp.ndarray far_anchors = new_vector(call.references.count, cnp.NPY_INT32)
    call.lags = <double*>lags.data
    memset(call.lags, 0, call.n * sizeof(double))
    call.far_anchors = <row_t*>far_anchors.data
    call.n_far_anchors = 0
    if call.n and call.references.count:
        perform(lead_lags, &call, threads=1, work=0)
    return lags, cnp.PyArray_Cast(far_anchors[:call.n_far_anchors], cnp.NPY_INTP)
