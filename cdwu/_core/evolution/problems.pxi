# DTLZ2 (Deb, Thiele, Laumanns and Zitzler), and WFG4 and WFG9 (Huband, Hingston, Barone and
# While) with M - 1 position variables.
#
# Uses: base

cdef enum:
    DTLZ2
    WFG4
    WFG9

cdef enum:
    VARIABLES_PER_ITEM = 8192

cdef struct Evaluation:
    int problem
    const double* X
    double* F
    intp n, n_var, n_obj
    double* scratch    # for each thread
    intp scratch_size


cdef inline double unit_clip(double y) noexcept nogil:
    return clip(y, 0, 1)


cdef inline double shift_multimodal(double y, double minima, double hill) noexcept nogil:
    cdef double t = fabs(y - 0.35) / (2 * (floor(0.35 - y) + 0.35))
    return unit_clip((1 + cos((4 * minima + 2) * M_PI * (0.5 - t)) + 4 * hill * t * t) / (hill + 2))


cdef inline double shift_deceptive(double y) noexcept nogil:
    cdef double a = 0.35, b = 0.001, c = 0.05
    return unit_clip(1 + (fabs(y - a) - b) * (
        floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
        + floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
        + 1 / b
    ))


cdef inline double bias_by_mean(double y, double mean) noexcept nogil:
    cdef double a = 0.98 / 49.98
    return unit_clip(pow(y, 0.02 + 49.98 * (a - (1 - 2 * mean) * fabs(floor(0.5 - mean) + a))))


cdef inline double reduce_nonseparable(const double* y, intp n) noexcept nogil:
    cdef intp i, j, half = (n + 1) // 2
    cdef double total = 0
    for i in range(n):
        total += y[i]
        for j in range(i):
            total += 2 * fabs(y[i] - y[j])
    return unit_clip(total / (half * (1.0 + 2 * n - 2 * half)))


cdef double transform_wfg(const Evaluation* job, const double* x, double* y) noexcept nogil:
    """Leave the position parameters at the start of `y`, and return the distance parameter."""
    cdef intp j, n = job.n_var, k = job.n_obj - 1
    cdef double total = 0, value
    for j in range(n):
        y[j] = x[j] / (2 * (j + 1))
    if job.problem == WFG4:
        for j in range(n):
            y[j] = shift_multimodal(y[j], 30, 10)
        for j in range(k, n):
            total += y[j]
        return total / (n - k)
    for j in reversed(range(n)):
        value = y[j] if j == n - 1 else bias_by_mean(y[j], total / (n - 1 - j))
        total += y[j]
        y[j] = shift_deceptive(value) if j < k else shift_multimodal(value, 30, 95)
    return reduce_nonseparable(y + k, n - k)


@cython.callspec("INLINED")
cdef inline void evaluate_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Evaluation* job = <Evaluation*>data
    cdef intp i, j, m, k = job.n_obj - 1, rows = groups_of(VARIABLES_PER_ITEM, job.n_var)
    cdef double* y = job.scratch + worker * job.scratch_size
    cdef const double* x
    cdef double* f
    cdef double distance, product
    for i in range(item * rows, min((item + 1) * rows, job.n)):
        x, f = job.X + i * job.n_var, job.F + i * job.n_obj
        if job.problem == DTLZ2:
            distance = 0
            for j in range(k, job.n_var):
                distance += (x[j] - 0.5) * (x[j] - 0.5)
            product = 1 + distance
            for m in range(k):
                distance = x[m] * M_PI_2
                f[k - m], product = product * sin(distance), product * cos(distance)
            f[0] = product
        else:
            distance, product = transform_wfg(job, x, y), 1
            for m in range(k):
                f[k - m], product = product * cos(y[m] * M_PI_2), product * sin(y[m] * M_PI_2)
            f[0] = product
            for m in range(job.n_obj):
                f[m] = distance + 2 * (m + 1) * f[m]


cdef extern from *:
    "CDWU_LOOP(EVALUATE_ROWS, evaluate_rows)"
    Loop EVALUATE_ROWS


cdef int lead_evaluation(Team* team, void* task) except -1 nogil:
    cdef Evaluation* job = <Evaluation*>task
    job.scratch_size = job.n_var + LINE_DOUBLES
    job.scratch = <double*>take(team, team.size * job.scratch_size, sizeof(double))
    return share(
        team, EVALUATE_ROWS, job, groups_of(job.n, groups_of(VARIABLES_PER_ITEM, job.n_var))
    )


cdef int check_wfg_bounds(const double* X, intp n, intp n_var) except -1:
    cdef intp i, j
    for i in range(n):
        for j in range(n_var):
            if not 0 <= X[i * n_var + j] <= 2.000000001 * (j + 1):
                raise ValueError(
                    f"X has {X[i * n_var + j]:g} at row {i}, column {j}; expected a value within "
                    f"the bounds (0, {2 * (j + 1)})"
                )
    return 0


cdef dict PROBLEM_CODES = {"DTLZ2": DTLZ2, "WFG4": WFG4, "WFG9": WFG9}


def evaluate(str problem, cnp.ndarray X not None, intp n_obj, int threads):
    cdef Evaluation job
    job.problem, job.X = PROBLEM_CODES[problem], matrix(X, ANY, ANY)
    job.n, job.n_var, job.n_obj = len(X), X.shape[1], n_obj
    if not 2 <= n_obj <= job.n_var:
        raise ValueError(f"{problem} cannot have {n_obj} objectives and {job.n_var} variables")
    if job.problem != DTLZ2:
        check_wfg_bounds(job.X, job.n, job.n_var)
    cdef cnp.ndarray F = new_matrix(job.n, n_obj)
    job.F = <double*>F.data
    perform(lead_evaluation, &job, threads, (5.0 if job.problem == DTLZ2 else 80.0) * X.size)
    return F
