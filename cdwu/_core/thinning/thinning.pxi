# Thinning: drop the member with the least score, again and again. scores.pxi defines the score.
#
# Dropping a member can only raise the others' scores, as their neighbours get farther and their
# cells emptier. So an old score is a lower bound, and is brought up to date only when it is the
# least in the queue. Each step looks at that member, and does the first of these that applies:
#
# 1. If its factor has fallen, queue it again with its new score.
# 2. If its neighbour is unknown or has been dropped, search for one, and queue it again.
# 3. Otherwise its score is exact, and the least of all. Drop it or its neighbour.
#
# The bounds carry over between generations too; see `carried_bound` in members.pxi.
#
# The queue is a tournament tree of 2 n entries. Slot s has the leaf n + s, and node i holds the
# lesser of nodes 2 i and 2 i + 1. So node 1 holds the least of all.
#
# Uses: base, thinning/box_tree, thinning/neighbours, thinning/scores

cdef enum:
    QUEUE_ROOT = 1
    SEARCHES_PER_ITEM = 256
    STEPS_PER_SIGNAL_CHECK = 4096

cdef extern from *:
    # The entry of a slot that has left the queue. It sorts after every score.
    const Entry NOT_QUEUED "INT64_MAX"


@cython.callspec("INLINED")
cdef inline Entry score_entry(const Thinning* job, intp slot) noexcept nogil:
    """Return a member's entry: the high 32 bits of its score, and its slot to break a tie."""
    return make_entry(bits_of(score_of(job, slot)) >> 32, slot)


@cython.callspec("INLINED")
cdef inline void requeue(
    Thinning* job,    # IN/OUT queue
    intp slot,
    Entry entry,
) noexcept nogil:
    """Replace a slot's entry, and bring the nodes above it up to date."""
    cdef Entry* queue = job.queue
    cdef intp node = job.tree.n + slot
    while node > QUEUE_ROOT:
        queue[node] = entry
        entry = min(entry, queue[node ^ 1])    # with its sibling
        node >>= 1
    queue[QUEUE_ROOT] = entry


cdef inline void fill_queue(
    Thinning* job,    # OUT queue
) noexcept nogil:
    """Queue all the members that are left, by their scores under the rule in force."""
    cdef intp n = job.tree.n
    cdef intp slot, node
    for slot in range(n):
        if is_removed(&job.tree, slot):
            job.queue[n + slot] = NOT_QUEUED
        else:
            job.queue[n + slot] = score_entry(job, slot)
    for node in range(n - 1, 0, -1):
        job.queue[node] = min(job.queue[2 * node], job.queue[2 * node + 1])


@cython.callspec("INLINED")
cdef inline void drop_member(Thinning* job, intp slot) noexcept nogil:
    """Remove a member for good, and count it."""
    remove_member(job, slot)
    requeue(job, slot, NOT_QUEUED)
    job.n_to_drop -= 1


@cython.callspec("INLINED")
cdef inline void drop_more_crowded(Thinning* job, intp slot, intp other, bint wide) noexcept nogil:
    """Of a member and its neighbour, drop the one whose next neighbour is nearer; `slot` in a tie.

    The one that stays has that next neighbour as its nearest.
    """
    cdef Neighbour next_to_slot = nearest_neighbour(&job.tree, slot, other, wide)
    cdef Neighbour next_to_other = nearest_neighbour(&job.tree, other, slot, wide)
    job.members[slot].nearest = next_to_slot
    job.members[other].nearest = next_to_other
    cdef bint other_goes = next_to_other.square_bits < next_to_slot.square_bits
    cdef intp goes = other if other_goes else slot
    cdef intp stays = slot if other_goes else other
    drop_member(job, goes)
    requeue(job, stays, score_entry(job, stays))


@cython.callspec("INLINED")
cdef inline void settle_pair(Thinning* job, intp slot, bint wide) noexcept nogil:
    """Drop the member with the least score, or its neighbour. If neither goes, it leaves the queue.

    If the member must stay, the neighbour goes instead. The neighbour's true score is no higher,
    but a bound that it carries from the last generation may hide that. Twins carry no bounds, so
    while only they may go, each waits for its own score to come up.
    """
    cdef const Member* member = job.members + slot
    cdef intp other = member.nearest.slot
    cdef const Member* neighbour = job.members + other
    if not may_drop(job, member):
        if may_drop(job, neighbour) and job.rule != FRONT_TWINS:
            drop_member(job, other)
        else:
            requeue(job, slot, NOT_QUEUED)
        return
    cdef bint is_tie = (
        job.looks_past_pair
        and may_drop(job, neighbour)
        and factor_of(job, neighbour) == factor_of(job, member)
    )
    if is_tie:
        drop_more_crowded(job, slot, other, wide)
    else:
        drop_member(job, slot)


@cython.callspec("INLINED")
cdef inline void renew_neighbour(Thinning* job, intp slot, bint wide) noexcept nogil:
    """Search for a member's neighbour, and queue it again. The last member leaves the queue."""
    cdef Neighbour nearest = nearest_neighbour(&job.tree, slot, NO_SLOT, wide)
    cdef Entry entry = NOT_QUEUED
    job.members[slot].nearest = nearest
    if nearest.slot != NO_SLOT:
        entry = score_entry(job, slot)
    requeue(job, slot, entry)


@cython.callspec("INLINED")
cdef inline bint has_more_to_drop(const Thinning* job) noexcept nogil:
    """Return whether more members are to go, and a queued score is under the one to stop at."""
    return job.n_to_drop != 0 and job.queue[QUEUE_ROOT] < job.stop_bits


@cython.callspec("INLINED")
cdef inline void take_steps(void* data, intp n_steps, int worker, bint wide) noexcept nogil:
    """Take up to `n_steps` of the steps at the head of this file."""
    cdef Thinning* job = <Thinning*>data
    cdef Entry queued, current
    cdef intp slot, neighbour
    while n_steps and has_more_to_drop(job):
        n_steps -= 1
        queued = job.queue[QUEUE_ROOT]
        slot = entry_number(queued)
        current = score_entry(job, slot)
        neighbour = job.members[slot].nearest.slot
        if current > queued:
            requeue(job, slot, current)
        elif neighbour == NO_SLOT or is_removed(&job.tree, neighbour):
            renew_neighbour(job, slot, wide)
        else:
            settle_pair(job, slot, wide)


cdef extern from *:
    "CDWU_LOOP(TAKE_STEPS, take_steps)"
    Loop TAKE_STEPS


cdef intp drop_members(
    Team* team,
    Thinning* job,    # IN/OUT
    intp count,
    DropRule rule,
    double stop_score,
) except -1 nogil:
    """Drop up to `count` members that the rule allows, while their scores are under `stop_score`.

    Returns how many were dropped.
    """
    if count == 0:
        return 0
    job.n_to_drop = count
    job.rule = rule
    job.stop_bits = <int64_t>bits_of(stop_score)
    fill_queue(job)
    while has_more_to_drop(job):
        run_item(TAKE_STEPS, job, STEPS_PER_SIGNAL_CHECK, 0)
        check_signals(team)
    return count - job.n_to_drop


@cython.callspec("INLINED")
cdef inline void search_unknown(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Find the neighbours of those members, in one run of slots, whose bound is 0."""
    cdef Thinning* job = <Thinning*>data
    cdef intp first = item * SEARCHES_PER_ITEM
    cdef intp end = min(first + SEARCHES_PER_ITEM, job.tree.n)
    cdef row_t[SEARCHES_PER_ITEM] unknown
    cdef intp n_unknown = 0
    cdef intp slot, i
    # They are listed first, with no branch, as which they are is hard to predict.
    for slot in range(first, end):
        unknown[n_unknown] = <row_t>slot
        n_unknown += job.members[slot].nearest.square_bits == 0
    for i in range(n_unknown):
        slot = unknown[i]
        job.members[slot].nearest = nearest_neighbour(&job.tree, slot, NO_SLOT, wide)


cdef extern from *:
    "CDWU_LOOP(SEARCH_UNKNOWN, search_unknown)"
    Loop SEARCH_UNKNOWN


cdef inline int find_first_neighbours(
    Team* team,
    Thinning* job,    # IN/OUT the members' `nearest`
) except -1 nogil:
    """Give each member that has no bound its neighbour. Threads share these searches, whereas the
    steps must be taken in turn."""
    return share(team, SEARCH_UNKNOWN, job, groups_of(job.tree.n, SEARCHES_PER_ITEM))
