# Thinning: drop the row that adds the least variety, again and again.
#
# A row's score is its isolation, the squared distance to its nearest neighbour, divided by a factor
# that grows with its dominance weight, its lag, and its cell's excess over its most. Dropping a row
# only raises the others' scores, so an old score is a lower bound, and is renewed when it comes up.
#
# The bounds carry over between generations too. A child may be nearer to a survivor than its bound
# says, but the child's own score then stands for that pair.
#
# Uses: base, coverage/cells, thinning/neighbours

cdef enum:
    SEARCHES_PER_ITEM = 256
    STEPS_PER_SIGNAL_CHECK = 4096

# Which rows may be dropped.
cdef enum:
    TWINS       # those on the front that share their outcome
    UNNEEDED    # any but the last of a kept outcome, and the last that covers its cell
    UNKEPT      # any but the last of a kept outcome

# What a row is judged by.
cdef struct Member:
    double own_factor
    Neighbour nearest    # with NO_SLOT, only a bound
    row_t cell, outcome
    char on_front, covers

cdef struct Thinning:
    Neighbours index
    Member* members      # by slot
    # By outcome.
    row_t* holders
    const char* is_kept  # whether its last holder must survive
    # By cell.
    row_t[MOST_CELLS] held
    row_t[MOST_CELLS] covering
    double[MOST_CELLS] excess_factor
    double most
    bint looks_past_pair
    # A tournament tree of scores, each with its slot in the low half. The least is at 1.
    int64_t* queue
    int droppable
    intp to_drop
    int64_t enough       # a score at which to stop


cdef inline void measure_excess(Thinning* job, intp cell) noexcept nogil:
    """The factor is steep, but leaves a crowded cell its place before a near copy elsewhere."""
    cdef double factor = greater(job.held[cell] / job.most, 1.0)
    factor *= factor
    factor *= factor
    job.excess_factor[cell] = factor * factor


@cython.callspec("INLINED")
cdef inline bint may_drop(const Thinning* job, const Member* member) noexcept nogil:
    if job.droppable == TWINS:
        return member.on_front & (job.holders[member.outcome] > 1)
    return not (
        member.covers & (job.covering[member.cell] == 1) & (job.droppable == UNNEEDED)
        | job.is_kept[member.outcome] & (job.holders[member.outcome] == 1)
    )


@cython.callspec("INLINED")
cdef inline double factor_of(const Thinning* job, const Member* member) noexcept nogil:
    return member.own_factor * job.excess_factor[member.cell] if may_drop(job, member) else 1


@cython.callspec("INLINED")
cdef inline int64_t score_of(const Thinning* job, intp slot) noexcept nogil:
    cdef const Member* member = job.members + slot
    cdef double isolation = float_of(member.nearest.square)
    return <int64_t>(bits_of(isolation / factor_of(job, member)) >> 32 << 32) | slot


@cython.callspec("INLINED")
cdef inline void requeue(Thinning* job, intp slot, int64_t score) noexcept nogil:
    cdef intp at = job.index.n + slot
    cdef int64_t* queue = job.queue
    while at > 1:
        queue[at] = score
        score = min(score, queue[at ^ 1])
        at >>= 1
    queue[1] = score


@cython.callspec("INLINED")
cdef inline void set_aside(Thinning* job, intp slot) noexcept nogil:
    requeue(job, slot, INT64_MAX)


@cython.callspec("INLINED")
cdef inline void drop_member(Thinning* job, intp slot) noexcept nogil:
    cdef const Member* member = job.members + slot
    remove_slot(&job.index, slot)
    set_aside(job, slot)
    job.holders[member.outcome] -= 1
    job.covering[member.cell] -= member.covers
    job.held[member.cell] -= 1
    measure_excess(job, member.cell)
    job.to_drop -= 1


@cython.callspec("INLINED")
cdef inline void search_unknown(void* data, intp item, int worker, bint wide) noexcept nogil:
    """For the rows whose bound is 0."""
    cdef Thinning* job = <Thinning*>data
    cdef row_t[SEARCHES_PER_ITEM] slots
    cdef intp i, count = 0
    for i in range(item * SEARCHES_PER_ITEM, min((item + 1) * SEARCHES_PER_ITEM, job.index.n)):
        slots[count] = <row_t>i
        count += job.members[i].nearest.square == 0
    for i in range(count):
        job.members[slots[i]].nearest = nearest_to(&job.index, slots[i], NO_SLOT, wide)


cdef extern from *:
    "CDWU_LOOP(SEARCH_UNKNOWN, search_unknown)"
    Loop SEARCH_UNKNOWN


@cython.callspec("INLINED")
cdef inline void settle_pair(Thinning* job, intp slot, bint wide) noexcept nogil:
    """Drop the row with the least score or its neighbour. Of two that are alike, drop the one whose
    next neighbour is nearer."""
    cdef Member* member = job.members + slot
    cdef intp other = member.nearest.slot
    cdef Member* neighbour = job.members + other
    cdef Neighbour next_to_own, next_to_other
    if not may_drop(job, member):
        if may_drop(job, neighbour) and job.droppable != TWINS:
            drop_member(job, other)
        else:
            set_aside(job, slot)
    elif not (
        job.looks_past_pair and may_drop(job, neighbour)
        and factor_of(job, neighbour) == factor_of(job, member)
    ):
        drop_member(job, slot)
    else:
        next_to_own = nearest_to(&job.index, slot, other, wide)
        next_to_other = nearest_to(&job.index, other, slot, wide)
        member.nearest, neighbour.nearest = next_to_own, next_to_other
        if next_to_other.square < next_to_own.square:
            slot, other = other, slot
        drop_member(job, slot)
        requeue(job, other, score_of(job, other))


@cython.callspec("INLINED")
cdef inline void drop_some(void* data, intp steps, int worker, bint wide) noexcept nogil:
    cdef Thinning* job = <Thinning*>data
    cdef Member* member
    cdef intp slot
    cdef int64_t score
    while steps and job.to_drop and job.queue[1] < job.enough:
        slot, steps = job.queue[1] & INT32_MAX, steps - 1
        member = job.members + slot
        score = score_of(job, slot)
        if score > job.queue[1]:
            requeue(job, slot, score)
        elif member.nearest.slot == NO_SLOT or is_removed(&job.index, member.nearest.slot):
            member.nearest = nearest_to(&job.index, slot, NO_SLOT, wide)
            requeue(job, slot, INT64_MAX if member.nearest.slot == NO_SLOT else score_of(job, slot))
        else:
            settle_pair(job, slot, wide)


cdef extern from *:
    "CDWU_LOOP(DROP_SOME, drop_some)"
    Loop DROP_SOME


cdef intp drop_members(
    Team* team, Thinning* job, intp count, int droppable, double enough
) except -1 nogil:
    """Drop up to `count` rows whose scores are under `enough`, and return the shortfall."""
    cdef intp slot, n = job.index.n
    if count == 0:
        return 0
    job.to_drop, job.droppable, job.enough = count, droppable, <int64_t>bits_of(enough)
    for slot in range(n):
        job.queue[n + slot] = INT64_MAX if is_removed(&job.index, slot) else score_of(job, slot)
    for slot in range(n - 1, 0, -1):
        job.queue[slot] = min(job.queue[2 * slot], job.queue[2 * slot + 1])
    while job.to_drop and job.queue[1] < job.enough:
        run_item(DROP_SOME, job, STEPS_PER_SIGNAL_CHECK, 0)
        check_signals(team)
    return job.to_drop
