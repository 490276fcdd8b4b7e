# Ranks for three objectives: sweep the lexicographic order, and keep for each front the staircase
# of its best (second, third) pairs so far.
#
# This is several times faster than comparing blocks while the staircases are short, as they are
# unless the rows lie along a curve. Then it gives up, and the blocks take over.
#
# Uses: base, dominance/order

cdef enum:
    MOVES_PER_ROW = 1000

cdef struct Step:
    double second, third    # along a staircase, the second rises and the third falls

cdef struct Staircase:
    Step* steps
    row_t size, capacity


cdef inline intp steps_up_to(const Staircase* stairs, double second) noexcept nogil:
    """How many steps are no higher in the second objective. There is at least one step."""
    cdef intp half, at = 0, size = stairs.size
    while size > 1:
        half = size >> 1
        at += half & -<intp>(stairs.steps[at + half].second <= second)
        size -= half
    return at + (stairs.steps[at].second <= second)


cdef inline intp add_step(Staircase* stairs, Step step, intp at, Step** unused) noexcept nogil:
    """Put a step in the place of those that it covers. Returns how many others had to move."""
    cdef intp end = at, size = stairs.size
    if at and stairs.steps[at - 1].second == step.second:
        at -= 1
    while end < size and stairs.steps[end].third >= step.third:
        end += 1
    if end == at and size == stairs.capacity:
        stairs.steps = <Step*>memcpy(unused[0], stairs.steps, size * sizeof(Step))
        stairs.capacity = <row_t>min(2 * size, <intp>INT32_MAX)
        unused[0] += stairs.capacity
    if end != at + 1:
        memmove(stairs.steps + at + 1, stairs.steps + end, (size - end) * sizeof(Step))
    stairs.steps[at] = step
    stairs.size = <row_t>(size + 1 - (end - at))
    return size - end if end != at + 1 else 0


cdef bint climb_staircases(Team* team, Dominance* task) except -1 nogil:
    """Fill in the ranks, or return false."""
    cdef Mark mark = team.memory
    cdef Sorter sorter
    open_sorter(team, &sorter, task.n)
    sort_lexicographically(team, task, &sorter)
    release(team, mark)
    cdef Staircase* fronts = <Staircase*>take(team, task.n, sizeof(Staircase))
    # Doubling leaves each front with less than four times the room that its rows need.
    cdef Step* unused = <Step*>take(team, 4 * task.n, sizeof(Step))
    cdef intp place, high, middle, at, found_at, rank = 0, n_fronts = 0, allowance = 0
    cdef const double* f
    for place in range(task.n):
        if not task.copies_before[place]:
            prefetch(task.F + 3 * <intp>task.order[min(place + 8, task.n - 1)] + 1)
            f = task.F + 3 * <intp>task.order[place]
            rank, high, found_at = 0, n_fronts, 0
            while rank < high:
                middle = (rank + high) // 2
                at = steps_up_to(&fronts[middle], f[1])
                if at and fronts[middle].steps[at - 1].third <= f[2]:
                    rank = middle + 1
                else:
                    high, found_at = middle, at
            if rank == n_fronts:
                fronts[rank] = Staircase(unused, 0, 1)
                unused += 1
                n_fronts += 1
            allowance += MOVES_PER_ROW
            allowance -= add_step(&fronts[rank], Step(f[1], f[2]), found_at, &unused)
            if allowance < 0:
                break
        task.rank[task.order[place]] = <row_t>rank
        if place & 65535 == 65535:
            check_signals(team)
    release(team, mark)
    return allowance >= 0
