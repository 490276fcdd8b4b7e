# Ranks, strengths and weights: which algorithm serves which input.
#
# Uses: base, dominance/order, dominance/plane, dominance/staircases, dominance/blocks

cdef int analyse_dominance(Team* team, Dominance* task) except -1 nogil:
    cdef Mark mark = team.memory
    cdef Dominance rest
    if task.n == 0:
        return 0
    task.order = <row_t*>take(team, task.n, sizeof(row_t))
    task.copies_before = <row_t*>take(team, task.n, sizeof(row_t))
    if task.n_obj <= 2:
        sweep_plane(team, task)
    else:
        rest = task[0]
        if task.n_obj == 3 and task.rank != NULL and climb_staircases(team, task):
            rest.rank = NULL
        if rest.rank != NULL or rest.strength != NULL:
            compare_blocks(team, &rest)
    if task.outcome != NULL:
        name_outcomes(task)
    release(team, mark)
    return 0


cdef inline double dominance_work(intp n, intp n_obj) noexcept:
    return <double>n * n_obj * (20 if n_obj <= 2 else 100)


cdef int lead_dominance(Team* team, void* task) except -1 nogil:
    return analyse_dominance(team, <Dominance*>task)


cdef int perform_dominance(Dominance* task, cnp.ndarray F, int threads) except -1:
    task.F, task.n, task.n_obj = matrix(F, ANY, ANY), F.shape[0], F.shape[1]
    return perform(lead_dominance, task, threads, dominance_work(task.n, task.n_obj))


def pareto_rank(cnp.ndarray F not None, int threads):
    cdef cnp.ndarray rank = new_vector(len(F), cnp.NPY_INT32)
    cdef Dominance task
    memset(&task, 0, sizeof(task))
    task.rank = <row_t*>rank.data
    perform_dominance(&task, F, threads)
    return cnp.PyArray_Cast(rank, cnp.NPY_INTP)


def dominance_strength(cnp.ndarray F not None, int threads, intp n_counted=0):
    """Strengths and weights. With `n_counted`, a row's weight is instead the number of rows,
    before it and among the first `n_counted`, that are no worse in any objective."""
    cdef cnp.ndarray strength = new_vector(len(F), cnp.NPY_INT64)
    cdef cnp.ndarray weight = new_vector(len(F), cnp.NPY_INT64)
    cdef Dominance task
    memset(&task, 0, sizeof(task))
    task.strength, task.weight = <int64_t*>strength.data, <int64_t*>weight.data
    task.n_counted = n_counted
    perform_dominance(&task, F, threads)
    return strength, weight
