# One or two objectives: sweep the lexicographic order, in O(n log n).
#
# Uses: base, dominance/order

cdef enum:
    FAN_BITS = 4
    FAN = 16
    MOST_TREE_LEVELS = 8

# A prefix-sum tree with 16 children a node. Unlike a Fenwick tree's, its loops have fixed
# lengths: a query is one load a level, and an update one vector addition a level.
cdef struct SumNode:
    int64_t[FAN] strength
    row_t[FAN] count

cdef struct Plane:
    Dominance* task
    const row_t* height     # by place: position in the second objective's order
    const double* second    # by place: the second objective
    double* lowest
    int n_levels
    SumNode* levels[MOST_TREE_LEVELS]

# LATER[FAN - 1 - i + j] is all ones where j > i.
cdef int64_t[2 * FAN] LATER = [0] * 16 + [-1] * 16
cdef row_t[2 * FAN] ONE_IF_LATER = [0] * 16 + [1] * 16


@cython.callspec("INLINED")
cdef inline void add_after(SumNode* node, intp child, int64_t strength) noexcept nogil:
    cdef intp j
    for j in range(FAN // 4):
        add_masked(&node.strength[4 * j], &LATER[FAN - 1 - child + 4 * j], strength)
    for j in range(FAN // 8):
        add_counts(&node.count[8 * j], &ONE_IF_LATER[FAN - 1 - child + 8 * j])


@cython.callspec("INLINED")
cdef inline void sweep_strengths(const Plane* plane) noexcept nogil:
    cdef Dominance* task = plane.task
    cdef intp place, level, at, row, ahead, n_lower, copies = 0, n = task.n
    cdef int64_t strength, weight
    cdef SumNode* node
    for place in range(n):
        ahead = min(place + 12, n - 1)
        prefetch(task.strength + task.order[ahead])
        prefetch(task.weight + task.order[ahead])
        node = &plane.levels[0][plane.height[ahead] >> FAN_BITS]
        prefetch(&node.strength[0])
        prefetch(&node.strength[8])
        prefetch(&node.count[0])
        n_lower = weight = 0
        at = plane.height[place]
        for level in range(plane.n_levels):
            node = &plane.levels[level][at >> FAN_BITS]
            n_lower += node.count[at & (FAN - 1)]
            weight += node.strength[at & (FAN - 1)]
            at >>= FAN_BITS
        at, row = plane.height[place], task.order[place]
        if task.n_counted:
            strength = row < task.n_counted
        else:
            copies = copies_after(task, place, copies)
            # The later rows, less those of them that are lower, less the copies.
            strength = (n - 1 - place) - (at - n_lower) - copies
            weight -= strength * task.copies_before[place]
        task.strength[row], task.weight[row] = strength, weight
        for level in range(plane.n_levels):
            add_after(&plane.levels[level][at >> FAN_BITS], at & (FAN - 1), strength)
            at >>= FAN_BITS


cdef void sweep_ranks(const Plane* plane) noexcept nogil:
    """`lowest[r]` is the least second objective in front r so far, so it rises with r."""
    cdef const Dominance* task = plane.task
    cdef double* lowest = plane.lowest
    cdef intp place, step, rank = 0, n_fronts = 0, size = 1
    cdef double value
    # The padding is NaN, which no value is at or above.
    lowest[0] = NAN
    for place in range(task.n):
        if not task.copies_before[place]:
            value = plane.second[place]
            rank, step = 0, size >> 1
            while step:
                rank += step & -<intp>(lowest[rank + step - 1] <= value)
                step >>= 1
            lowest[rank] = value
            if rank == size - 1:
                n_fronts, size = size, 2 * size
                for step in range(n_fronts, size):
                    lowest[step] = NAN
        task.rank[task.order[place]] = <row_t>rank


@cython.callspec("INLINED")
cdef inline void sweep(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Plane* plane = <Plane*>data
    if item == 0:
        sweep_strengths(plane)
    else:
        sweep_ranks(plane)


cdef extern from *:
    "CDWU_LOOP(SWEEP, sweep)"
    Loop SWEEP


cdef int sweep_plane(Team* team, Dominance* task) except -1 nogil:
    cdef intp i, n = task.n, size = task.n
    cdef Plane plane
    cdef Sorter sorter
    cdef row_t* height = <row_t*>take(team, n, sizeof(row_t))
    cdef double* second = <double*>take(team, n, sizeof(double))
    cdef Mark before_sorting = team.memory
    open_sorter(team, &sorter, n)
    sort_lexicographically(team, task, &sorter)
    load_objective(task, sorter.items, task.n_obj - 1)
    for i in range(n):
        second[i] = sorter.items[i].key
    plane.task, plane.height, plane.second, plane.n_levels = task, height, second, 0
    if task.strength == NULL:
        plane.lowest = <double*>sorter.spare
        sweep_ranks(&plane)
        return 0
    sort_items(team, &sorter, 0, n)
    for i in range(n):
        height[sorter.items[i].row] = <row_t>i
    release(team, before_sorting)
    plane.lowest = <double*>take(team, 2 * n, sizeof(double))
    while plane.n_levels == 0 or size > 1:
        size = groups_of(size, FAN)
        plane.levels[plane.n_levels] = <SumNode*>take_zeros(team, size, sizeof(SumNode))
        plane.n_levels += 1
    return share(team, SWEEP, &plane, 1 + (task.rank != NULL))
