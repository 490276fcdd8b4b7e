# Rows that repeat an earlier row, exactly or within a distance.
#
# Close rows have close projections on a line, so only neighbours along it are compared.
#
# Uses: base

cdef struct Twins:
    const double* X
    intp n, n_var
    double distance
    intp* twin


cdef inline bint are_twins(const Twins* job, intp a, intp b) noexcept nogil:
    cdef intp j
    cdef double gap, total = 0
    for j in range(job.n_var):
        gap = job.X[a * job.n_var + j] - job.X[b * job.n_var + j]
        if not fabs(gap) <= job.distance:
            return False
        total += gap * gap
    return sqrt(total) <= job.distance


cdef double project_rows(Team* team, const Twins* job, Item* items) except -1 nogil:
    """Returns how far apart the projections of two twins can be."""
    cdef double* weight = <double*>take(team, job.n_var, sizeof(double))
    cdef double key, size, largest = 0
    cdef intp i, j
    # Irregular weights part the rows of a grid. Their sum is under 1, so no key overflows.
    for j in range(job.n_var):
        weight[j] = (0.25 + 0.5 * unit_interval(draw(0, j))) / job.n_var
    for i in range(job.n):
        key = size = 0
        for j in range(job.n_var):
            key += weight[j] * job.X[i * job.n_var + j]
            size += weight[j] * fabs(job.X[i * job.n_var + j])
        if not size <= DBL_MAX:
            key, size = DBL_MAX, 0
        items[i], largest = Item(key, <row_t>i, 0), greater(size, largest)
    if job.distance == 0:
        return 0
    return job.distance / sqrt(<double>job.n_var) + 2.3e-16 * (job.n_var + 1) * largest


cdef inline intp twin_along(
    const Twins* job, const Item* items, intp at, intp step, double reach
) noexcept nogil:
    cdef intp other = at + step, row = items[at].row
    while 0 <= other < job.n and fabs(items[other].key - items[at].key) <= reach:
        if items[other].row < row and are_twins(job, items[other].row, row):
            return items[other].row
        other += step
    return -1


cdef int lead_twins(Team* team, void* task) except -1 nogil:
    cdef Twins* job = <Twins*>task
    cdef Sorter sorter
    cdef intp at, twin
    open_sorter(team, &sorter, job.n)
    cdef double reach = project_rows(team, job, sorter.items)
    sort_items(team, &sorter, 0, job.n)
    for at in range(job.n):
        twin = twin_along(job, sorter.items, at, -1, reach)
        if job.distance > 0:
            if twin < 0:
                twin = twin_along(job, sorter.items, at, 1, reach)
        elif twin >= 0 and job.twin[twin] >= 0:
            twin = job.twin[twin]
        job.twin[sorter.items[at].row] = twin
        if at & 1023 == 1023:
            check_signals(team)
    return 0


def earlier_twins(cnp.ndarray X not None, double distance, int threads):
    """For each row, an earlier row within that Euclidean distance, or -1. At distance 0 it is the
    first equal row. A row with NaN or an infinity has no twin."""
    cdef cnp.ndarray twin = new_vector(len(X), cnp.NPY_INTP)
    cdef Twins job = Twins(matrix(X, ANY, ANY), len(X), X.shape[1], distance, <intp*>twin.data)
    if job.n:
        perform(lead_twins, &job, threads, 20.0 * job.n)
    return twin
