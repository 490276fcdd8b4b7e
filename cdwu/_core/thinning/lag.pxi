# How far each non-dominated row lags behind the front that the rows suggest together. With many
# objectives nearly every row is non-dominated, so dominance alone lets a population drift away.
#
# A smooth surface is fitted to the rows. It cannot follow every front, so a row's height over it
# counts only against that of the nearest anchor, which is the best row along one of some fixed
# reference directions. The more the anchors' own heights differ, the worse the fit, and the more is
# forgiven. A lag is a share of the row's distance from the ideal point.
#
# Uses: base, geometry/tiles, evolution/variation

cdef enum:
    # For each objective: a direction's component, its square and its root.
    TERMS = 3
    FITTED_ROWS = 256

# A row cannot become an anchor by a gain that is this much smaller than its loss.
cdef double LEAST_TRADE = 0.002
# Anchors at least this far apart always survive, which keeps the ends of the front.
cdef double FAR_ANCHOR_COSINE = 0.7

cdef struct Lag:
    const double* F
    const row_t* rows
    intp n, n_obj
    const double* directions    # each as the weights for the largest weighted objective
    intp n_directions
    double* excess        # by position in `rows`, as are the next four
    double* unit          # [objective][n]: the scaled objectives, and later their direction
    double* height
    double* first
    double* second
    intp* anchors
    intp n_anchors
    double* system        # the normal equations, with the right side as a last column
    double* terms


@cython.callspec("INLINED")
cdef inline void scale_objectives(Lag* job) noexcept nogil:
    """From 0 to 1. A unit such as the mean would let a crowded end of the front draw the rest."""
    cdef intp i, m, n = job.n
    cdef double least, most
    cdef double* z
    for m in range(job.n_obj):
        z = job.unit + m * n
        for i in range(n):
            z[i] = 0.5 * job.F[job.rows[i] * job.n_obj + m]
        least = least_of(z, n)
        most = greater(greatest_of(z, n) - least, DBL_MIN)
        for i in range(n):
            z[i] = (z[i] - least) / most


@cython.callspec("INLINED")
cdef inline void find_anchors(Lag* job) noexcept nogil:
    cdef intp direction, i, m, a, best, n = job.n
    cdef double* shift = job.first
    cdef double* worst = job.second
    cdef const double* z
    cdef double weight, least
    memset(shift, 0, n * sizeof(double))
    for m in range(job.n_obj):
        z = job.unit + m * n
        for i in range(n):
            shift[i] += LEAST_TRADE * z[i]
    job.n_anchors = 0
    for direction in range(job.n_directions):
        memset(worst, 0, n * sizeof(double))
        for m in range(job.n_obj):
            z, weight = job.unit + m * n, job.directions[direction * job.n_obj + m]
            for i in range(n):
                worst[i] = greater(worst[i], (z[i] + shift[i]) * weight)
        least, best, a = least_of(worst, n), 0, 0
        while best < n - 1 and worst[best] != least:
            best += 1
        job.anchors[job.n_anchors] = best
        while job.anchors[a] != best:
            a += 1
        job.n_anchors += a == job.n_anchors


@cython.callspec("INLINED")
cdef inline void split_off_lengths(Lag* job) noexcept nogil:
    """Leave each row's direction in `unit`, and the logarithm of its length in `height`."""
    cdef intp i, m, n = job.n
    cdef double* length = job.height
    cdef double* z
    memset(length, 0, n * sizeof(double))
    for m in range(job.n_obj):
        z = job.unit + m * n
        for i in range(n):
            length[i] += z[i] * z[i]
    for i in range(n):
        length[i] = sqrt(length[i]) + 1e-12
    for m in range(job.n_obj):
        z = job.unit + m * n
        for i in range(n):
            z[i] /= length[i]
    for i in range(n):
        length[i] = logarithm(length[i])


@cython.callspec("INLINED")
cdef inline void fit_surface(Lag* job) noexcept nogil:
    """Least squares for the height by the direction. Leaves the factors in `terms`."""
    cdef intp s, i, m, a, b, size = TERMS * job.n_obj, width = size + 1
    cdef intp n_fitted = min(job.n, <intp>FITTED_ROWS)
    cdef double* terms = job.terms
    cdef double* line
    cdef const double* pivot
    cdef double u, factor, scarcity = <double>(size * size) / (n_fitted * n_fitted)
    memset(job.system, 0, size * width * sizeof(double))
    for s in range(n_fitted):
        i = s * job.n // n_fitted
        for m in range(job.n_obj):
            u = job.unit[m * job.n + i]
            terms[TERMS * m], terms[TERMS * m + 1], terms[TERMS * m + 2] = u, u * u, sqrt(u)
        terms[size] = job.height[i]
        for a in range(size):
            line, factor = job.system + a * width, terms[a]
            for b in range(a & ~3, width):
                line[b] += factor * terms[b]
    # The ridge keeps the system definite when objectives are constant or copy one another. It grows
    # where rows are so few that the surface could pass through them all.
    for a in range(size):
        job.system[a * width + a] += 1e-6 + 0.01 * scarcity * scarcity
    for a in range(size):
        pivot = job.system + a * width
        for i in range(a + 1, size):
            line, factor = job.system + i * width, pivot[i] / pivot[a]
            for b in range(i, width):
                line[b] -= factor * pivot[b]
    for a in range(size - 1, -1, -1):
        line = job.system + a * width
        factor = line[size]
        for b in range(a + 1, size):
            factor -= line[b] * terms[b]
        terms[a] = factor / line[a]


@cython.callspec("INLINED")
cdef inline void compare_with_anchors(Lag* job) noexcept nogil:
    cdef intp a, i, m, n = job.n
    cdef double* cosine = job.first
    cdef double* closest = job.second
    cdef double* base = job.excess
    cdef const double* u
    cdef double part, mean = 0, variance = 0, forgiven
    for i in range(n):
        closest[i], base[i] = -1, 0
    for a in range(job.n_anchors):
        memset(cosine, 0, n * sizeof(double))
        for m in range(job.n_obj):
            u = job.unit + m * n
            part = u[job.anchors[a]]
            for i in range(n):
                cosine[i] += part * u[i]
        part = job.height[job.anchors[a]]
        mean += part / job.n_anchors
        for i in range(n):
            base[i] = part if cosine[i] > closest[i] else base[i]
            closest[i] = greater(cosine[i], closest[i])
    for a in range(job.n_anchors):
        part = job.height[job.anchors[a]] - mean
        variance += part * part / job.n_anchors
    forgiven = sqrt(variance)
    for i in range(n):
        job.excess[i] = greater(job.height[i] - base[i] - forgiven, 0.0)


@cython.callspec("INLINED")
cdef inline void find_lags(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Lag* job = <Lag*>data
    cdef intp i, m
    cdef const double* u
    cdef double linear, square, of_root
    scale_objectives(job)
    find_anchors(job)
    split_off_lengths(job)
    fit_surface(job)
    for m in range(job.n_obj):
        u, linear = job.unit + m * job.n, job.terms[TERMS * m]
        square, of_root = job.terms[TERMS * m + 1], job.terms[TERMS * m + 2]
        for i in range(job.n):
            job.height[i] -= (linear + square * u[i]) * u[i] + of_root * sqrt(u[i])
    compare_with_anchors(job)


cdef extern from *:
    "CDWU_LOOP(FIND_LAGS, find_lags)"
    Loop FIND_LAGS


cdef intp add_far_anchors(const Lag* job, row_t* kept, intp count) noexcept nogil:
    """List each anchor whose direction is far from those of all the rows listed before it."""
    cdef intp a, b, m
    cdef double cosine, closest
    for a in range(job.n_anchors):
        closest = 0
        for b in range(count):
            cosine = 0
            for m in range(job.n_obj):
                cosine += job.unit[m * job.n + job.anchors[a]] * job.unit[m * job.n + kept[b]]
            closest = greater(closest, cosine)
        if closest < FAR_ANCHOR_COSINE:
            kept[count] = <row_t>job.anchors[a]
            count += 1
    return count


cdef intp measure_lags(
    Team* team, Lag* job, double* by_row, row_t* kept, intp n_kept
) except -1 nogil:
    """Give each listed row its lag, and add to `kept`, which holds positions in the list. Returns
    its new length. The job's first six fields are set."""
    cdef Mark mark = team.memory
    cdef intp i, size = TERMS * job.n_obj
    if size >= FITTED_ROWS:
        return n_kept
    job.excess = <double*>take(team, job.n, sizeof(double))
    job.unit = <double*>take(team, job.n * job.n_obj, sizeof(double))
    job.height = <double*>take(team, job.n, sizeof(double))
    job.first = <double*>take(team, job.n, sizeof(double))
    job.second = <double*>take(team, job.n, sizeof(double))
    job.anchors = <intp*>take(team, job.n_directions, sizeof(intp))
    job.system = <double*>take(team, size * (size + 1), sizeof(double))
    job.terms = <double*>take(team, size + 1, sizeof(double))
    run_item(FIND_LAGS, job, 0, 0)
    for i in range(job.n):
        by_row[job.rows[i]] = job.excess[i]
    n_kept = add_far_anchors(job, kept, n_kept)
    release(team, mark)
    return n_kept


cdef struct LagsCall:
    Lag lag
    double* lags
    row_t* anchors
    intp n_anchors


cdef int lead_lags(Team* team, void* task) except -1 nogil:
    cdef LagsCall* job = <LagsCall*>task
    job.lag.rows = every_row(team, job.lag.n)
    job.n_anchors = measure_lags(team, &job.lag, job.lags, job.anchors, 0)
    return 0


def front_lags(cnp.ndarray F not None, cnp.ndarray directions not None):
    """Each non-dominated row's lag, and the anchors that are far apart."""
    cdef LagsCall job
    memset(&job, 0, sizeof(job))
    job.lag.F, job.lag.n, job.lag.n_obj = matrix(F, ANY, ANY), len(F), F.shape[1]
    job.lag.directions, job.lag.n_directions = matrix(directions, ANY, F.shape[1]), len(directions)
    cdef cnp.ndarray lags = new_vector(len(F), cnp.NPY_DOUBLE)
    cdef cnp.ndarray anchors = new_vector(len(directions), cnp.NPY_INT32)
    job.lags, job.anchors = <double*>memset(lags.data, 0, 8 * len(F)), <row_t*>anchors.data
    if len(F) and len(directions):
        perform(lead_lags, &job, 1, 0)
    return lags, cnp.PyArray_Cast(anchors[:job.n_anchors], cnp.NPY_INTP)
