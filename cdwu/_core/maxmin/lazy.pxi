# The greedy max-min selection for many rows and many picks.
#
# A score only ever falls, so a stale one is an upper bound. Each round refreshes just the leaves
# that look best, in parallel. Their best rows then compete densely for as long as they stay ahead
# of the best that any other row could be. The picks are those of the definition.
#
# Uses: base, geometry/kd_order, geometry/tiles, maxmin/dense, maxmin/few_rows, maxmin/leaves

cdef enum:
    SHORTLIST = 128
    LEAST_DUE = 64

cdef struct Rounds:
    Forest forest
    Dense dense
    Item* leaf_order
    Item* shortlist     # `slot` is leaf * LEAF + lane
    intp n_listed
    intp n_due
    Item rival          # stands at or ahead of every row not on the shortlist


cdef double widest_span(
    Team* team, const Designs* designs, const row_t* rows, intp n, intp from_row
) except -1 nogil:
    """The largest difference in one variable between `from_row` and any of the rows."""
    cdef intp i, j, n_var = designs.n_var
    cdef const double* origin = designs.X + from_row * n_var
    cdef const double* x
    cdef double* spans = <double*>take_zeros(team, n_var, sizeof(double))
    cdef double widest = 0
    for i in range(n):
        x = designs.X + rows[i] * n_var
        for j in range(n_var):
            spans[j] = greater(fabs(x[j] - origin[j]), spans[j])
    for j in range(n_var):
        widest = greater(spans[j] / (designs.divisor[j] if designs.divisor != NULL else 1), widest)
    return widest


cdef double heaviest_of(const Designs* designs, const row_t* rows, intp n) noexcept nogil:
    cdef intp i
    cdef double heaviest = 0
    for i in range(n if designs.weight != NULL else 0):
        heaviest = greater(heaviest, fabs(designs.weight[rows[i]]))
    return heaviest


cdef int plant_forest(
    Team* team, Forest* forest, const Designs* designs, row_t* rows, intp n, intp most_picks
) except -1 nogil:
    cdef intp n_var = designs.n_var, n_leaves = groups_of(n, LEAF)
    forest.designs, forest.rows, forest.n, forest.n_picks = designs, rows, n, 0
    # A squared distance takes at most 3 * n_var + 10 roundings of 2^-24 each.
    forest.shrink = <float>(1 - ldexp(4 * n_var + 16, -24))
    forest.leaves = <Leaf*>take(team, n_leaves, sizeof(Leaf))
    forest.summaries = <LeafSummary*>take(team, n_leaves, sizeof(LeafSummary))
    forest.centres = <double*>take(team, n_leaves * n_var, sizeof(double))
    forest.half_widths = <float*>take(team, n_leaves * n_var, sizeof(float))
    forest.offsets = <float*>take(team, n_leaves * n_var, LEAF * sizeof(float))
    # An odd number of cache lines keeps the columns from sharing cache sets.
    forest.pick_stride = 8 * (groups_of(most_picks + LEAF, 8) | 1)
    forest.pick_columns = <double*>take_zeros(team, (n_var + 1) * forest.pick_stride, 8)
    forest.pick_rows = <double*>take(team, most_picks * n_var, sizeof(double))
    forest.scratch = <float*>take(team, team.size * n_var, LEAF * sizeof(float))
    return share(team, PLANT_LEAF, forest, n_leaves)


cdef void record_picks(Forest* forest, const Picks* picks) noexcept nogil:
    cdef const Designs* designs = forest.designs
    cdef intp j, pick, n_var = designs.n_var
    cdef double value
    for pick in range(forest.n_picks, picks.count):
        for j in range(n_var):
            value = scaled(designs, picks.rows[pick], j)
            forest.pick_rows[pick * n_var + j] = value
            forest.pick_columns[j * forest.pick_stride + pick] = value
        value = value_or_zero(designs.weight, picks.rows[pick])
        forest.pick_columns[n_var * forest.pick_stride + pick] = value
    forest.n_picks = picks.count


cdef void choose_due_leaves(Rounds* rounds) noexcept nogil:
    cdef intp index, n_leaves = groups_of(rounds.forest.n, LEAF)
    for index in range(n_leaves):
        rounds.leaf_order[index] = rounds.forest.summaries[index].best
        rounds.leaf_order[index].slot = <row_t>index
    if rounds.n_due < n_leaves:
        partition_at(rounds.leaf_order, n_leaves, rounds.n_due)
        if precedes(rounds.leaf_order[rounds.n_due], rounds.rival):
            rounds.rival = rounds.leaf_order[rounds.n_due]


cdef void trim_shortlist(Rounds* rounds) noexcept nogil:
    if rounds.n_listed > SHORTLIST:
        partition_at(rounds.shortlist, rounds.n_listed, SHORTLIST)
        rounds.rival, rounds.n_listed = rounds.shortlist[SHORTLIST], SHORTLIST


@cython.callspec("INLINED")
cdef inline void draw_shortlist(void* data, intp _, int worker, bint wide) noexcept nogil:
    cdef Rounds* rounds = <Rounds*>data
    cdef const Forest* forest = &rounds.forest
    cdef const double* penalty = forest.designs.penalty
    cdef const Leaf* leaf
    cdef intp i, index, lane
    cdef uint64_t lanes
    cdef double score
    cdef Item item
    rounds.n_listed = 0
    for i in range(rounds.n_due):
        index = forest.due[i].slot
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


cdef extern from *:
    "CDWU_LOOP(DRAW_SHORTLIST, draw_shortlist)"
    Loop DRAW_SHORTLIST


cdef int pick_from_shortlist(Team* team, Rounds* rounds, Picks* picks) except -1 nogil:
    cdef Dense* dense = &rounds.dense
    cdef Leaf* leaves = rounds.forest.leaves
    cdef row_t[SHORTLIST] rows
    cdef intp i, slot, pick, first = picks.count
    cdef intp at
    for i in range(rounds.n_listed):
        rows[i] = rounds.shortlist[i].row
    load_candidates(team, dense, rows, rounds.n_listed)
    for i in range(rounds.n_listed):
        slot = rounds.shortlist[i].slot
        dense.nearest[i] = leaves[slot // LEAF].nearest[slot % LEAF]
    run_item(ACCOUNT_FOR_PICK, dense, -1, 0)
    pick_while_ahead(team, dense, picks, rounds.rival)
    for pick in range(first, picks.count):
        at = 0
        while rows[at] != picks.rows[pick]:
            at += 1
        slot = rounds.shortlist[at].slot
        leaves[slot // LEAF].nearest[slot % LEAF] = -INFINITY
        leaves[slot // LEAF].limit[slot % LEAF] = -INFINITY
    return 0


cdef int pick_lazily(
    Team* team, const Designs* designs, row_t* rows, intp n, Picks* picks, Item rival
) except -1 nogil:
    cdef Rounds rounds
    cdef intp n_leaves = groups_of(n, LEAF), last = min(picks.wanted, picks.count + n)
    cdef int exponent = 0
    cdef double span = greater(
        widest_span(team, designs, rows, n, rows[0]),
        widest_span(team, designs, picks.rows, picks.count, rows[0]),
    )
    cdef double heaviest = greater(
        heaviest_of(designs, rows, n), heaviest_of(designs, picks.rows, picks.count)
    )
    # Beyond these, squares overflow or vanish, and the bounds do not hold.
    if span > 1e100 or 0 < span < 1e-100 or designs.n_var > 100000 or heaviest > 5e18:
        return pick_densely(team, designs, rows, n, picks, rival)
    frexp(span if span else 1, &exponent)
    rounds.forest.zoom = ldexp(1, 24 - exponent)
    # Leaves of like weight have tight reaches, and the heavy ones are hardly ever due.
    cdef KdOrder kd = kd_of_rows(designs.X, n, designs.n_var, LEAF)
    kd.divisor, kd.weight, kd.per_doubling = designs.divisor, designs.weight, 1.5 * span
    kd.base_weight = value_or_zero(designs.weight, picks.rows[0])
    kd_order(team, &kd, rows)
    plant_forest(team, &rounds.forest, designs, rows, n, last)
    open_dense(team, &rounds.dense, designs, SHORTLIST)
    rounds.forest.due = rounds.leaf_order = <Item*>take(team, n_leaves, sizeof(Item))
    rounds.shortlist = <Item*>take(team, 2 * SHORTLIST + LEAF + 1, sizeof(Item))
    rounds.n_due = n_leaves
    cdef bint outer_rival_leads
    while picks.count < last:
        record_picks(&rounds.forest, picks)
        rounds.rival = rival
        choose_due_leaves(&rounds)
        outer_rival_leads = not precedes(rounds.rival, rival)
        share(team, REFRESH_LEAF, &rounds.forest, rounds.n_due)
        run_item(DRAW_SHORTLIST, &rounds, 0, 0)
        if rounds.n_listed:
            pick_from_shortlist(team, &rounds, picks)
        elif outer_rival_leads:
            break
        if rounds.n_listed < SHORTLIST * 3 // 4:
            rounds.n_due = min(n_leaves, rounds.n_due * 3 // 2)
        elif rounds.n_listed == SHORTLIST:
            rounds.n_due = min(n_leaves, max(<intp>LEAST_DUE, rounds.n_due * 7 // 8))
        check_signals(team)
    return 0
