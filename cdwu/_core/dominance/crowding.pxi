# NSGA-II's crowding distance, for every group of rows at once.
#
# Uses: base

cdef struct Crowding:
    const double* F
    intp n_obj
    const row_t* rows
    intp n
    const row_t* group    # by position in `rows`; NULL for one group
    intp n_groups
    double* distance      # by row

cdef struct GroupWalk:
    double low, high
    double before_last, last    # the last two values met
    row_t last_row, met


cdef int measure_crowding(Team* team, const Crowding* job) except -1 nogil:
    cdef Mark mark = team.memory
    cdef GroupWalk* walks = <GroupWalk*>take(team, job.n_groups, sizeof(GroupWalk))
    cdef GroupWalk* walk
    cdef Sorter sorter
    cdef intp i, m, row
    cdef double value
    open_sorter(team, &sorter, job.n)
    for i in range(job.n):
        job.distance[job.rows[i]] = 0
    for m in range(job.n_obj):
        for i in range(job.n_groups):
            walks[i].low, walks[i].high, walks[i].met = INFINITY, -INFINITY, 0
        for i in range(job.n):
            # Halving keeps differences finite, and changes no ratio.
            value = 0.5 * job.F[job.rows[i] * job.n_obj + m]
            sorter.items[i] = Item(job.F[job.rows[i] * job.n_obj + m], <row_t>i, 0)
            walk = walks + (job.group[i] if job.group != NULL else 0)
            walk.low, walk.high = lesser(walk.low, value), greater(walk.high, value)
        sort_items(team, &sorter, 0, job.n)
        for i in range(job.n):
            row, value = job.rows[sorter.items[i].row], 0.5 * sorter.items[i].key
            walk = walks + (job.group[sorter.items[i].row] if job.group != NULL else 0)
            if walk.high > walk.low:
                if walk.met == 0:
                    job.distance[row] = INFINITY
                elif walk.met > 1:
                    job.distance[walk.last_row] += (
                        (value - walk.before_last) / (walk.high - walk.low)
                    )
            walk.before_last = walk.last if walk.met else value
            walk.last, walk.last_row = value, <row_t>row
            walk.met += 1
        for i in range(job.n_groups):
            if walks[i].high > walks[i].low or 0 < walks[i].met <= 2:
                job.distance[walks[i].last_row] = INFINITY
    for i in range(job.n):
        if walks[job.group[i] if job.group != NULL else 0].met == 2:
            job.distance[job.rows[i]] = INFINITY
    release(team, mark)
    return 0


cdef int lead_crowding(Team* team, void* task) except -1 nogil:
    cdef Crowding* job = <Crowding*>task
    job.rows = every_row(team, job.n)
    return measure_crowding(team, job)


def crowding_distance(cnp.ndarray F not None, int threads):
    cdef cnp.ndarray distance = new_vector(len(F), cnp.NPY_DOUBLE)
    cdef Crowding job = Crowding(
        matrix(F, ANY, ANY), F.shape[1], NULL, len(F), NULL, 1, <double*>distance.data
    )
    perform(lead_crowding, &job, threads, 20.0 * job.n * job.n_obj)
    return distance
