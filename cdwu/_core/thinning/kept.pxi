# The kept outcomes: those of the front whose last holder thinning never drops. They are
#
# - the best in each objective;
# - if lags are measured, the anchors that are far apart, until k / 2 outcomes are kept in all;
# - all of the front's, if they fit and are few.
#
# Uses: base, thinning/lag, thinning/candidates

cdef enum:
    # If more than one row in this many on the front repeats an outcome, the outcomes are few.
    ROWS_PER_TWIN = 10


cdef void list_front_outcomes(
    Generation* job,      # OUT n_front, n_outcomes
    const row_t* rows,    # IN (n,)
    intp n,
    row_t* outcomes,      # OUT (n + 1,)
) noexcept nogil:
    """List the front's outcomes, each as its first row. Count them, and the front's rows."""
    cdef intp n_front = 0
    cdef intp n_outcomes = 0
    cdef row_t row
    cdef intp i
    for i in range(n):
        row = rows[i]
        outcomes[n_outcomes] = row
        n_outcomes += is_on_front(job, row) & (job.outcome[row] == row)
        n_front += is_on_front(job, row)
    job.n_front = n_front
    job.n_outcomes = n_outcomes


cdef inline bint is_better_from(
    const double* a,    # IN (n_obj,)
    const double* b,    # IN (n_obj,)
    intp m,
    intp n_obj,
) noexcept nogil:
    """Return whether a < b in the first objective that differs, of m, m + 1, ..., 0, ..., m - 1."""
    for _ in range(n_obj - 1):
        if a[m] != b[m]:
            break
        m += 1
        if m == n_obj:
            m = 0
    return a[m] < b[m]


cdef inline intp best_in_objective(
    const Generation* job,    # IN rounded
    const row_t* outcomes,    # IN (n_outcomes,)
    intp m,
) noexcept nogil:
    """Return the position of the best outcome in objective m. The next objectives break a tie."""
    cdef intp n_obj = job.n_obj
    cdef intp best = 0
    cdef const double* best_f = job.rounded + outcomes[0] * n_obj
    cdef double least = best_f[m]
    cdef const double* f
    cdef intp i
    for i in range(1, job.n_outcomes):
        f = job.rounded + outcomes[i] * n_obj
        if f[m] <= least and is_better_from(f, best_f, m, n_obj):
            best = i
            best_f = f
            least = f[m]
    return best


cdef int keep_ends_and_measure_lags(
    Team* team,
    Generation* job,          # OUT is_kept, lags
    const row_t* outcomes,    # IN (n_outcomes,) of the front
) except -1 nogil:
    """Keep the best outcome in each objective. If lags count, and the front's outcomes do not all
    fit, measure the lags and keep the far anchors too."""
    # Positions in `outcomes`.
    cdef row_t* kept = <row_t*>take(team, job.n_obj + job.references.count, sizeof(row_t))
    cdef intp n_kept = min(job.n_obj, job.k)
    cdef intp m, i, n_with_anchors
    for m in range(n_kept):
        kept[m] = <row_t>best_in_objective(job, outcomes, m)
    if job.lag_rate and job.n_outcomes > job.k:
        job.lags = <double*>take_zeros(team, job.n, sizeof(double))
        n_with_anchors = measure_lags(
            team,
            F=job.rounded,
            n_obj=job.n_obj,
            rows=outcomes,
            n=job.n_outcomes,
            references=job.references,
            lag_by_row=job.lags,
            kept=kept,
            n_kept=n_kept,
        )
        n_kept = max(n_kept, min(job.k // 2, n_with_anchors))
    for i in range(n_kept):
        job.is_kept[outcomes[kept[i]]] = True
    return 0


cdef void keep_few_outcomes(
    Generation* job,          # OUT is_kept
    const row_t* outcomes,    # IN (n_outcomes,) of the front
) noexcept nogil:
    """Keep all of the front's outcomes if they fit, and the space is finite or twins abound."""
    cdef intp n_twins = job.n_front - job.n_outcomes
    cdef bint are_few = job.is_finite or ROWS_PER_TWIN * n_twins > job.n_front
    cdef intp i
    if are_few and job.n_outcomes <= job.k:
        for i in range(job.n_outcomes):
            job.is_kept[outcomes[i]] = True
