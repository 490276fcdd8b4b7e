# The greedy max-min selection for many rows and many picks.
#
# A score only ever falls, so a stale one is an upper bound. Each round refreshes just the leaves
# that look best, in parallel. Their best rows then compete densely for as long as they stay ahead
# of the best that any other row could be. The picks are those of the definition.
#
# Uses: base, geometry/tiles, maxmin/dense, maxmin/forest, maxmin/leaves

cdef enum:
    SHORTLIST = 128
    LEAST_DUE = 4
    LEAST_AHEAD = 64

# Leaves are regrouped once the work on them has cost this many times as much as doing so.
cdef intp regroup_work = 12
make_tunable("regroup_work", &regroup_work)

cdef struct Rounds:
    Forest forest
    Dense dense
    Picks* picks
    Item* leaf_order    # the leaves that have rows left, in `slot`; the due ones first
    intp n_left, n_due
    Item* shortlist     # `slot` is leaf * LEAF + lane
    intp n_listed
    Item rival          # stands at or ahead of every row not on the shortlist
    int64_t n_awaited   # the tasks that the round cannot go on without
    int64_t next_ahead, n_ahead    # the part of `leaf_order` to refresh meanwhile
    intp regrouped_at   # the number of picks then


@cython.callspec("INLINED")
cdef inline void refresh_in_order(void* data, intp item, int worker, int wide) noexcept nogil:
    """Past the due leaves, an item works ahead for as long as its thread would have to wait."""
    cdef Rounds* rounds = <Rounds*>data
    cdef bint is_due = item < rounds.n_due
    while is_due or atomic_load(&rounds.n_awaited):
        if not is_due:
            item = atomic_add(&rounds.next_ahead, 1)
            if item >= rounds.n_ahead:
                return
        refresh_leaf(
            &rounds.forest, rounds.leaf_order[item].slot, NULL if is_due else &rounds.n_awaited,
            worker, wide,
        )
        if is_due:
            atomic_add(&rounds.n_awaited, -1)
            return


cdef extern from *:
    "CDWU_LOOP(REFRESH_IN_ORDER, refresh_in_order)"
    Loop REFRESH_IN_ORDER


cdef double list_leaves(Rounds* rounds, intp least_seen) noexcept nogil:
    """List those with rows left that have seen so many picks. Returns the work done on them."""
    cdef const LeafSummary* summary
    cdef intp index
    cdef double work = 0
    rounds.n_left = 0
    for index in range(rounds.forest.n_leaves):
        summary = &rounds.forest.summaries[index]
        if summary.best.key < INFINITY and summary.seen >= least_seen:
            rounds.leaf_order[rounds.n_left] = summary.best
            rounds.leaf_order[rounds.n_left].slot = <row_t>index
            rounds.n_left += 1
            work += summary.work
    return work


cdef int regroup_if_it_pays(Team* team, Rounds* rounds, row_t* rows) except -1 nogil:
    """Picked rows leave holes that cost as much as rows, and scores drift apart within a leaf."""
    cdef Forest* forest = &rounds.forest
    cdef intp n_due, since = forest.n_picks - rounds.regrouped_at
    if 2 * (rounds.picks.wanted - forest.n_picks) < since:
        return 0
    cdef double work = list_leaves(rounds, forest.n_picks - since // 2)
    if since and work > regroup_work * (6.0 * forest.designs.n_var + 150) * LEAF * rounds.n_left:
        n_due, rounds.n_due = rounds.n_due, rounds.n_left
        share(team, REFRESH_IN_ORDER, rounds, rounds.n_left)
        rounds.n_due = n_due
        regroup_leaves(team, forest, rounds.leaf_order, rounds.n_left, rows)
        rounds.regrouped_at = forest.n_picks
    return 0


cdef void choose_due_leaves(Rounds* rounds) noexcept nogil:
    list_leaves(rounds, 0)
    rounds.n_due = min(rounds.n_due, rounds.n_left)
    if rounds.n_due < rounds.n_left:
        partition_at(rounds.leaf_order, rounds.n_left, rounds.n_due)
        if precedes(rounds.leaf_order[rounds.n_due], rounds.rival):
            rounds.rival = rounds.leaf_order[rounds.n_due]


cdef void choose_leaves_ahead(Rounds* rounds) noexcept nogil:
    cdef intp n_due = rounds.n_due
    rounds.n_ahead = min(rounds.n_left, n_due + max(n_due, <intp>LEAST_AHEAD))
    if rounds.n_ahead < rounds.n_left:
        partition_at(rounds.leaf_order + n_due, rounds.n_left - n_due, rounds.n_ahead - n_due)


cdef void trim_shortlist(Rounds* rounds) noexcept nogil:
    if rounds.n_listed > SHORTLIST:
        partition_at(rounds.shortlist, rounds.n_listed, SHORTLIST)
        rounds.rival, rounds.n_listed = rounds.shortlist[SHORTLIST], SHORTLIST


@cython.callspec("INLINED")
cdef inline void draw_shortlist(Rounds* rounds) noexcept nogil:
    cdef const Forest* forest = &rounds.forest
    cdef const double* penalty = forest.designs.penalty
    cdef const Leaf* leaf
    cdef intp i, index, lane
    cdef uint64_t lanes
    cdef double score
    cdef Item item
    rounds.n_listed = 0
    for i in range(rounds.n_due):
        index = rounds.leaf_order[i].slot
        if not precedes(forest.summaries[index].best, rounds.rival):
            continue
        leaf, score, lanes = &forest.leaves[index], -rounds.rival.key, 0
        for lane in range(LEAF):
            lanes |= <uint64_t>(leaf.nearest[lane] >= (score if penalty == NULL else 0)) << lane
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            item.key = -(leaf.nearest[lane] - value_or_zero(penalty, leaf.row[lane]))
            item.row, item.slot = leaf.row[lane], <row_t>(index * LEAF + lane)
            rounds.shortlist[rounds.n_listed] = item
            rounds.n_listed += precedes(item, rounds.rival) & (leaf.nearest[lane] >= 0)
        if rounds.n_listed > 2 * SHORTLIST:
            trim_shortlist(rounds)
    trim_shortlist(rounds)


cdef void pick_from_shortlist(Rounds* rounds) noexcept nogil:
    cdef Dense* dense = &rounds.dense
    cdef Picks* picks = rounds.picks
    cdef Leaf* leaves = rounds.forest.leaves
    cdef row_t[SHORTLIST] rows
    cdef intp i, at, slot, first = picks.count
    for i in range(rounds.n_listed):
        rows[i] = rounds.shortlist[i].row
    load_candidates(dense, rows, rounds.n_listed)
    for i in range(rounds.n_listed):
        slot = rounds.shortlist[i].slot
        dense.nearest[i] = leaves[slot // LEAF].nearest[slot % LEAF]
    run_item(ACCOUNT_FOR_PICK, dense, -1, 0)
    while pick_if_ahead(dense, picks, rounds.rival):
        pass
    for i in range(first, picks.count):
        at = 0
        while rows[at] != picks.rows[i]:
            at += 1
        slot = rounds.shortlist[at].slot
        leaves[slot // LEAF].nearest[slot % LEAF] = -INFINITY
        leaves[slot // LEAF].limit[slot % LEAF] = -INFINITY


@cython.callspec("INLINED")
cdef inline void pick_or_work_ahead(void* data, intp item, int worker, int wide) noexcept nogil:
    """Item 0 makes the round's picks. Meanwhile, other threads refresh the next best leaves."""
    cdef Rounds* rounds = <Rounds*>data
    if item:
        run_item(REFRESH_IN_ORDER, rounds, rounds.n_due, worker)
        return
    draw_shortlist(rounds)
    if rounds.n_listed:
        pick_from_shortlist(rounds)
    atomic_exchange(&rounds.n_awaited, 0)


cdef extern from *:
    "CDWU_LOOP(PICK_OR_WORK_AHEAD, pick_or_work_ahead)"
    Loop PICK_OR_WORK_AHEAD


cdef int pick_lazily(
    Team* team, const Designs* designs, row_t* rows, intp n, Picks* picks, Item rival
) except -1 nogil:
    """As `pick_densely`, but it overwrites `rows`."""
    cdef Rounds rounds
    cdef Forest* forest = &rounds.forest
    cdef intp last = min(picks.wanted, picks.count + n)
    cdef bint outer_rival_leads
    if not open_forest(team, forest, designs, rows, n, picks):
        return pick_densely(team, designs, rows, n, picks, rival)
    record_picks(forest, picks)
    plant_forest(team, forest, rows, n)
    open_dense(team, &rounds.dense, designs, SHORTLIST)
    rounds.leaf_order = <Item*>take(team, forest.n_leaves, sizeof(Item))
    rounds.shortlist = <Item*>take(team, 2 * SHORTLIST + LEAF + 1, sizeof(Item))
    rounds.picks, rounds.n_due, rounds.regrouped_at = picks, forest.n_leaves, 0
    while picks.count < last:
        record_picks(forest, picks)
        regroup_if_it_pays(team, &rounds, rows)
        rounds.rival = rival
        choose_due_leaves(&rounds)
        outer_rival_leads = not precedes(rounds.rival, rival)
        if team.size > 1:
            choose_leaves_ahead(&rounds)
        rounds.n_awaited = rounds.next_ahead = rounds.n_due
        share(team, REFRESH_IN_ORDER, &rounds, rounds.n_due + team.size - 1)
        rounds.n_awaited, rounds.next_ahead = 1, rounds.n_due
        share(team, PICK_OR_WORK_AHEAD, &rounds, team.size)
        if rounds.n_listed == 0 and outer_rival_leads:
            break
        if rounds.n_listed < SHORTLIST * 3 // 4:
            rounds.n_due = rounds.n_due * 3 // 2 + 1
        elif rounds.n_listed == SHORTLIST:
            rounds.n_due = max(<intp>LEAST_DUE, rounds.n_due * 7 // 8)
        check_signals(team)
    return 0
