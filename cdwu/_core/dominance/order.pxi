# The order of the rows that every dominance algorithm starts from.
#
# Rows are first put in lexicographic order; "place" means position in that order. Breaking each
# objective's ties by place then gives every row distinct whole coordinates, such that a row is
# below another in all of them exactly when it dominates it or is an earlier copy of it.
#
# Uses: base

cdef struct Dominance:
    const double* F
    intp n_obj
    const row_t* rows    # the rows that take part; NULL for the first n
    intp n
    # Results by row, each NULL if unwanted. `weight` needs `strength`.
    row_t* rank
    int64_t* strength
    int64_t* weight
    row_t* outcome    # the first row that has the same objectives
    # If not 0, the rows before this one count 1 toward `weight` and the rest 0, copies included.
    intp n_counted
    # By place.
    row_t* order
    row_t* copies_before


cdef int sort_lexicographically(Team* team, Dominance* task, Sorter* sorter) except -1 nogil:
    cdef Item* items = sorter.items
    cdef row_t* tied = task.copies_before
    cdef intp i, m, start, end, n = task.n
    cdef bint any_tied = False
    for i in range(n):
        items[i].row = task.rows[i] if task.rows != NULL else <row_t>i
        items[i].key = task.F[items[i].row * task.n_obj]
    sort_items(team, sorter, 0, n)
    tied[0] = 0
    for i in range(1, n):
        tied[i] = items[i].key == items[i - 1].key
        any_tied |= tied[i]
    for m in range(1, task.n_obj):
        if not any_tied:
            break
        any_tied = False
        end = 1
        while end < n:
            if tied[end]:
                start = end - 1
                while end < n and tied[end]:
                    end += 1
                for i in range(start, end):
                    items[i].key = task.F[items[i].row * task.n_obj + m]
                sort_items(team, sorter, start, end - start)
                for i in range(start + 1, end):
                    tied[i] = items[i].key == items[i - 1].key
                    any_tied |= tied[i]
            end += 1
    for i in range(n):
        task.order[i] = items[i].row
    if any_tied:
        for i in range(1, n):
            tied[i] *= tied[i - 1] + 1
    return 0


cdef void load_objective(const Dominance* task, Item* items, intp m) noexcept nogil:
    cdef intp place
    for place in range(task.n):
        prefetch(task.F + task.order[min(place + 16, task.n - 1)] * task.n_obj + m)
        items[place] = Item(task.F[task.order[place] * task.n_obj + m], <row_t>place, 0)


cdef inline intp copies_after(const Dominance* task, intp place, intp previous) noexcept nogil:
    """How many copies follow this place, given the answer for the place before it."""
    cdef intp end = place + 1
    if task.copies_before[place]:
        return previous - 1
    while end < task.n and task.copies_before[end]:
        end += 1
    return end - place - 1


cdef void name_outcomes(const Dominance* task) noexcept nogil:
    cdef intp place
    for place in range(task.n):
        task.outcome[task.order[place]] = task.order[place - task.copies_before[place]]


cdef int find_outcomes(
    Team* team, const double* F, intp n_obj, const row_t* rows, intp n, row_t* outcome
) except -1 nogil:
    """Give each of one or more listed rows the first that has its objectives."""
    cdef Mark mark = team.memory
    cdef Dominance task
    cdef Sorter sorter
    task.F, task.n_obj, task.rows, task.n, task.outcome = F, n_obj, rows, n, outcome
    task.order = <row_t*>take(team, n, sizeof(row_t))
    task.copies_before = <row_t*>take(team, n, sizeof(row_t))
    open_sorter(team, &sorter, n)
    sort_lexicographically(team, &task, &sorter)
    name_outcomes(&task)
    release(team, mark)
    return 0
