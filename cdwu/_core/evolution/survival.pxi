# Choosing k rows, by DWU (Algorithm 1) or by NSGA-II.
#
# Each pick also gets a fitness for the tournaments: two numbers, compared in turn, lower first.
#
# Uses: base, geometry/cone, geometry/tiles, dominance/order, dominance/analysis,
#   dominance/crowding, maxmin/seed_pair, maxmin/dense, maxmin/greedy, evolution/contenders,
#   coverage/covering

# A missed limit ranks before a broken constraint: first a design must work at all.
cdef double OFF_LIMITS_LEVEL = DBL_MAX / 2
cdef double INFEASIBLE_LEVEL = DBL_MAX

# An evaluation's state, as in `_search/record/evaluations.py`.
cdef enum:
    FEASIBLE
    OFF_LIMITS
    INFEASIBLE
    FAILED

cdef struct Survival:
    const double* X
    const double* F
    const double* violation
    const intp* state
    intp n, n_var, n_obj
    Cone cone
    double alpha
    const intp* keep
    intp n_keep
    intp k
    # DWU's settings; `by_crowding` asks for NSGA-II instead.
    bint by_crowding, strict
    double beta
    intp n_contenders          # if not 0, the front comes first, and only this many rows contend
    const double* divisor
    intp* chosen
    double* fitness            # [pick][2]
    # Work in progress. Arrays other than `feasible` are by row.
    row_t* feasible
    intp n_feasible
    Picks picks
    double* excess
    double* level
    double* tie_break


cdef inline double level_of_state(intp state) noexcept nogil:
    return OFF_LIMITS_LEVEL if state == OFF_LIMITS else INFEASIBLE_LEVEL


cdef int measure_levels(Team* team, Survival* job) except -1 nogil:
    """Fill `excess` and `level`, and for DWU put the weights in `tie_break`."""
    cdef Mark mark = team.memory
    cdef Dominance task
    cdef intp i, row
    memset(&task, 0, sizeof(task))
    task.F, task.n_obj, task.rows, task.n = job.F, job.n_obj, job.feasible, job.n_feasible
    task.rank = <row_t*>take(team, job.n, sizeof(row_t))
    if not job.by_crowding:
        task.strength = <int64_t*>take(team, job.n, sizeof(int64_t))
        task.weight = <int64_t*>take(team, job.n, sizeof(int64_t))
    analyse_dominance(team, &task)
    for i in range(job.n_feasible):
        row = job.feasible[i]
        job.excess[row] = excess_angle(&job.cone, job.F + row * job.n_obj)
        job.level[row] = level_of(task.rank[row], job.excess[row], job.alpha)
        if not job.by_crowding:
            job.tie_break[row] = <double>task.weight[row]
    release(team, mark)
    return 0


cdef intp gather_lowest_level(
    const Survival* job, const row_t* rows, intp n, double above, row_t* pool
) noexcept nogil:
    """List the rows at the lowest level over `above`. `pool` has room for one more."""
    cdef intp i, count = 0
    cdef double level, lowest = INFINITY
    for i in range(n):
        level = job.level[rows[i]]
        lowest = lesser(level if level > above else INFINITY, lowest)
    for i in range(n):
        pool[count] = rows[i]
        count += job.level[rows[i]] == lowest
    return count


cdef int start_dwu(
    Team* team, Survival* job, Designs* designs, const row_t* rows, intp n
) except -1 nogil:
    """Make the first picks from the pool, or prepare the kept rows to serve as those."""
    cdef Mark mark = team.memory
    cdef Picks* picks = &job.picks
    cdef row_t* pool = <row_t*>take(team, n + 1, sizeof(row_t))
    cdef intp i, row, n_pool = gather_lowest_level(job, rows, n, -1, pool)
    cdef double pool_weight = 0
    if job.n_keep:
        # A poor kept row would otherwise draw every pick toward its own weight.
        for i in range(n_pool):
            pool_weight = greater(pool_weight, job.tie_break[pool[i]])
        for i in range(job.n_keep):
            row = job.keep[i]
            job.tie_break[row] = (
                pool_weight if job.state[row] != FEASIBLE
                else lesser(job.tie_break[row], pool_weight)
            )
    else:
        if n_pool == 1 and not job.strict:
            n_pool += gather_lowest_level(job, rows, n, job.level[pool[0]], pool + 1)
        picks.rows[0] = pool[0]
        if n_pool > 1:
            pick_seed_pair(team, designs, pool, n_pool, picks.rows)
            if job.n_contenders and same_values(job.X, job.n_var, picks.rows[0], picks.rows[1]):
                n_pool = 1
        picks.count = min(2, n_pool, picks.wanted)
    release(team, mark)
    return 0


cdef int pick_from_front(
    Team* team, Survival* job, RowSet seen, const row_t* rows, intp n
) except -1 nogil:
    """Pick from the distinct non-dominated rows, so as to cover their trade-offs."""
    cdef Mark mark = team.memory
    cdef Designs designs = Designs(job.X, job.n_var, job.divisor, NULL, NULL)
    cdef row_t* front = <row_t*>take(team, n + 1, sizeof(row_t))
    cdef intp i, n_front = 0
    for i in range(n):
        front[n_front] = rows[i]
        n_front += job.tie_break[rows[i]] == 0
    if n_front:
        n_front = first_distinct(team, seen, front, n_front, front, n_front)
        pick_covering(team, &designs, job.F, job.n_obj, front, n_front, &job.picks)
    release(team, mark)
    return 0


cdef int pick_by_dwu(Team* team, Survival* job) except -1 nogil:
    cdef intp i, row, n_inside = 0, n_outside = 0, n = job.n_feasible, wanted = job.n_contenders
    cdef RowSet seen = RowSet(job.X, job.F, job.n_var, job.n_obj, NULL, 0)
    cdef Designs designs = Designs(job.X, job.n_var, job.divisor, NULL, NULL)
    cdef row_t* inside = <row_t*>take(team, n, sizeof(row_t))
    cdef row_t* outside = job.feasible
    cdef bint started = False, weighted = job.n_keep > 0
    for i in range(n):
        row = job.feasible[i]
        inside[n_inside] = outside[n_outside] = <row_t>row
        n_inside += job.excess[row] == 0
        n_outside += job.excess[row] != 0
    if job.n_contenders:
        n_inside = keep_best(team, seen, inside, n_inside, job.tie_break, &wanted)
        n_outside = keep_best(team, seen, outside, n_outside, job.tie_break, &wanted)
        pick_from_front(team, job, seen, inside, n_inside)
    for i in range(n_inside):
        weighted |= job.tie_break[inside[i]] != 0
    for i in range(n_outside):
        weighted |= job.tie_break[outside[i]] != 0
    if weighted:
        designs.weight = job.tie_break
    if n_inside and (job.strict or n_outside == 0):
        if job.n_keep or job.picks.count == 0:
            start_dwu(team, job, &designs, inside, n_inside)
        extend_picks(team, &designs, inside, n_inside, &job.picks)
        n_inside, started = 0, True
    if job.picks.count == job.picks.wanted or n_outside == 0:
        return 0
    # From here on, `excess` holds the penalties.
    for i in range(n_outside):
        job.excess[outside[i]] = penalty_of(job.excess[outside[i]], job.beta)
    designs.penalty = job.excess
    if not started:
        memcpy(outside + n_outside, inside, n_inside * sizeof(row_t))
        n_outside += n_inside
        start_dwu(team, job, &designs, outside, n_outside)
    return extend_picks(team, &designs, outside, n_outside, &job.picks)


cdef int pick_in_order(
    Team* team, Survival* job, row_t* rows, intp n, const double* first, const double* second
) except -1 nogil:
    """Pick from ascending `rows` by two keys by row."""
    cdef Sorter sorter
    cdef intp i
    n = drop_picked(team, rows, n, &job.picks)
    open_sorter(team, &sorter, n)
    for i in range(n):
        sorter.items[i] = Item(second[rows[i]], rows[i], 0)
    sort_items(team, &sorter, 0, n)
    for i in range(n):
        sorter.items[i].key = first[sorter.items[i].row]
    sort_items(team, &sorter, 0, n)
    for i in range(min(n, job.picks.wanted - job.picks.count)):
        job.picks.rows[job.picks.count] = sorter.items[i].row
        job.picks.count += 1
    return 0


cdef int pick_by_crowding(Team* team, Survival* job) except -1 nogil:
    cdef intp i, n = job.n_feasible
    cdef row_t* group = <row_t*>take(team, n, sizeof(row_t))
    cdef Crowding crowding = Crowding(job.F, job.n_obj, job.feasible, n, group, 0, job.tie_break)
    cdef Mark mark = team.memory
    cdef Sorter sorter
    open_sorter(team, &sorter, n)
    for i in range(n):
        sorter.items[i] = Item(job.level[job.feasible[i]], <row_t>i, 0)
    sort_items(team, &sorter, 0, n)
    for i in range(n):
        crowding.n_groups += i == 0 or sorter.items[i].key != sorter.items[i - 1].key
        group[sorter.items[i].row] = <row_t>(crowding.n_groups - 1)
    release(team, mark)
    measure_crowding(team, &crowding)
    for i in range(n):
        job.tie_break[job.feasible[i]] *= -1
    return pick_in_order(team, job, job.feasible, n, job.level, job.tie_break)


cdef int lead_survival(Team* team, void* task) except -1 nogil:
    cdef Survival* job = <Survival*>task
    cdef intp i, row, n_infeasible = 0
    cdef row_t* infeasible = NULL
    job.picks = Picks(<row_t*>take(team, job.k + 1, sizeof(row_t)), job.n_keep, job.k)
    for i in range(job.n_keep):
        job.picks.rows[i] = <row_t>job.keep[i]
    job.feasible, job.n_feasible = <row_t*>take(team, job.n, sizeof(row_t)), 0
    job.excess = <double*>take(team, job.n, sizeof(double))
    job.level = <double*>take(team, job.n, sizeof(double))
    job.tie_break = <double*>take(team, job.n, sizeof(double))
    for row in range(job.n):
        if job.state[row] == FEASIBLE:
            job.feasible[job.n_feasible] = <row_t>row
            job.n_feasible += 1
        else:
            if infeasible == NULL:
                infeasible = <row_t*>take(team, job.n - row, sizeof(row_t))
            infeasible[n_infeasible] = <row_t>row
            n_infeasible += 1
            job.level[row] = level_of_state(job.state[row])
            job.tie_break[row] = job.violation[row]
    if job.n_feasible:
        measure_levels(team, job)
        if job.by_crowding:
            pick_by_crowding(team, job)
        else:
            pick_by_dwu(team, job)
    if job.picks.count < job.k:
        pick_in_order(team, job, infeasible, n_infeasible, job.level, job.violation)
    for i in range(job.k):
        row = job.chosen[i] = job.picks.rows[i]
        job.fitness[2 * i], job.fitness[2 * i + 1] = job.level[row], job.tie_break[row]
    return 0


cdef tuple perform_survival(
    Survival* job, table, intp k, geometry, cnp.ndarray keep, int threads
):
    cdef cnp.ndarray F = table.F
    job.F, job.n, job.n_obj = matrix(F, ANY, ANY), len(F), F.shape[1]
    job.violation, job.k = vector(table.violation, job.n), k
    job.state = <intp*>data_of(table.state, cnp.NPY_INTP, 1, job.n, ANY)
    read_cone(&job.cone, geometry, job.n_obj)
    if keep is not None:
        job.keep, job.n_keep = row_numbers(keep, job.n), len(keep)
    check_pick_count(job.n_keep, k, job.n)
    cdef cnp.ndarray chosen = new_vector(k, cnp.NPY_INTP), fitness = new_matrix(k, 2)
    job.chosen, job.fitness = <intp*>chosen.data, <double*>fitness.data
    cdef double work = dominance_work(job.n, job.n_obj)
    if not job.by_crowding:
        work += maxmin_work(job.n, job.n_var, k)
    if k:
        perform(lead_survival, job, threads, work)
    return chosen, fitness


def survive_by_dwu(
    cnp.ndarray points not None, cnp.ndarray divisor, table, intp k, geometry, rules,
    cnp.ndarray keep, int threads,
):
    """The picks from a table of `Evaluations`, and their fitness. `rules` are DWU's `Rules`."""
    cdef Survival job
    memset(&job, 0, sizeof(job))
    job.X, job.n_var = matrix(points, len(table.F), ANY), points.shape[1]
    job.divisor = optional_vector(divisor, job.n_var)
    job.alpha, job.beta, job.strict = rules.alpha, rules.beta, rules.strict
    job.n_contenders = max(k, rules.n_contenders) if rules.n_contenders else 0
    return perform_survival(&job, table, k, geometry, keep, threads)


def survive_by_crowding(table, intp k, geometry, double alpha, cnp.ndarray keep, int threads):
    cdef Survival job
    memset(&job, 0, sizeof(job))
    job.alpha, job.by_crowding = alpha, True
    return perform_survival(&job, table, k, geometry, keep, threads)
