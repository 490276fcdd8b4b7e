# The greedy max-min selection, held to cover the front: different outcomes come before twins,
# and each cell gets a pick and, while others have rows to give, at most twice its share.
#
# The plain greedy proposes all the remaining picks. Those that break the rule are passed over, and
# it proposes again from the rows that are still allowed. Where it covers the front unaided, the
# picks are its own.
#
# Uses: base, geometry/tiles, dominance/order, maxmin/seed_pair, maxmin/dense, maxmin/greedy,
#   coverage/outcomes, coverage/cells, evolution/contenders

cdef struct Quotas:
    # By row, and -1 for a row that is not on the front.
    row_t* outcome
    row_t* cell
    char* taken      # by outcome
    row_t* held      # by cell: its picks
    intp n_bare      # cells that have none; if there is no room for all, each pick is in one
    intp most
    bint twins_allowed


cdef inline bint is_allowed(const Quotas* quotas, intp row, intp room) noexcept nogil:
    cdef intp cell = quotas.cell[row]
    if quotas.taken[quotas.outcome[row]] and not quotas.twins_allowed:
        return False
    return quotas.held[cell] == 0 or (room > quotas.n_bare and quotas.held[cell] < quotas.most)


cdef inline void count_pick(Quotas* quotas, intp row) noexcept nogil:
    cdef intp cell = quotas.cell[row]
    quotas.taken[quotas.outcome[row]] = True
    quotas.n_bare -= quotas.held[cell] == 0
    quotas.held[cell] += 1


cdef int set_quotas(
    Team* team, Quotas* quotas, const double* F, intp n_obj, const row_t* rows, intp n, intp k
) except -1 nogil:
    """With room for every outcome, each is a cell."""
    cdef intp i, n_outcomes = 0, n_cells, size = last_row(rows, n) + 1
    cdef Cells cells
    quotas.outcome = <row_t*>take(team, size, sizeof(row_t))
    quotas.cell = <row_t*>memset(take(team, size, sizeof(row_t)), -1, size * sizeof(row_t))
    quotas.taken = <char*>take_zeros(team, size, 1)
    quotas.held = <row_t*>take_zeros(team, max(k, cells_for(k)), sizeof(row_t))
    cdef Mark mark = team.memory
    cdef row_t* firsts = <row_t*>take(team, n + 1, sizeof(row_t))
    cells.F = without_round_off(team, F, n_obj, rows, n)
    find_outcomes(team, cells.F, n_obj, rows, n, quotas.outcome)
    for i in range(n):
        firsts[n_outcomes] = rows[i]
        n_outcomes += quotas.outcome[rows[i]] == rows[i]
    quotas.twins_allowed = n_outcomes <= k
    if quotas.twins_allowed:
        cells.cell, n_cells = every_row(team, n_outcomes), n_outcomes
    else:
        cells.n_obj, cells.rows, cells.n, cells.n_front = n_obj, firsts, n_outcomes, n_outcomes
        split_into_cells(team, &cells, cells_for(k))
        n_cells = cells.count
    quotas.most, quotas.n_bare = most_in_cell(k, n_cells), n_cells
    for i in range(n_outcomes):
        quotas.cell[firsts[i]] = cells.cell[i]
    for i in range(n):
        quotas.cell[rows[i]] = quotas.cell[quotas.outcome[rows[i]]]
    release(team, mark)
    return 0


cdef int pick_covering(
    Team* team, const Designs* designs, const double* F, intp n_obj, row_t* rows, intp n,
    Picks* picks,
) except -1 nogil:
    """Add picks from one or more distinct `rows`, until there are enough or no more."""
    cdef Mark mark = team.memory
    cdef Quotas quotas
    cdef intp i, n_allowed, accepted, top = last_row(rows, n)
    cdef row_t* allowed = <row_t*>take(team, n + 1, sizeof(row_t))
    set_quotas(team, &quotas, F, n_obj, rows, n, picks.wanted)
    for i in range(picks.count):
        if picks.rows[i] <= top and quotas.cell[picks.rows[i]] >= 0:
            count_pick(&quotas, picks.rows[i])
    n = drop_picked(team, rows, n, picks)
    while n and picks.count < picks.wanted:
        accepted, n_allowed = picks.count, 0
        for i in range(n):
            allowed[n_allowed] = rows[i]
            n_allowed += is_allowed(&quotas, rows[i], picks.wanted - accepted)
        if n_allowed == 0:
            quotas.most += groups_of(quotas.most, 4)
            continue
        if accepted == 0:
            picks.rows[0], picks.count = allowed[0], min(2, n_allowed, picks.wanted)
            if n_allowed > 1:
                pick_seed_pair(team, designs, allowed, n_allowed, picks.rows)
        extend_picks(team, designs, allowed, n_allowed, picks)
        for i in range(accepted, picks.count):
            if is_allowed(&quotas, picks.rows[i], picks.wanted - accepted):
                count_pick(&quotas, picks.rows[i])
                picks.rows[accepted] = picks.rows[i]
                accepted += 1
        picks.count = accepted
        n = drop_picked(team, rows, n, picks)
    release(team, mark)
    return 0


cdef struct CoveringCall:
    MaxMin call
    const double* F
    intp n_obj


cdef int lead_covering_picks(Team* team, void* task) except -1 nogil:
    cdef CoveringCall* job = <CoveringCall*>task
    cdef MaxMin* call = &job.call
    cdef Picks picks = Picks(<row_t*>take(team, call.k + 1, sizeof(row_t)), call.n_start, call.k)
    cdef RowSet seen = RowSet(call.designs.X, job.F, call.designs.n_var, job.n_obj, NULL, 0)
    cdef row_t* rows = every_row(team, call.n)
    cdef row_t* distinct = <row_t*>take(team, call.n, sizeof(row_t))
    cdef intp i, n = 0
    for i in range(call.n):
        distinct[n] = <row_t>i
        n += job.F[i * job.n_obj] == job.F[i * job.n_obj]
    n = first_distinct(team, seen, distinct, n, distinct, n)
    for i in range(call.n_start):
        picks.rows[i] = <row_t>call.start[i]
    if n:
        pick_covering(team, &call.designs, job.F, job.n_obj, distinct, n, &picks)
    extend_picks(team, &call.designs, rows, call.n, &picks)
    for i in range(call.k):
        call.chosen[i] = picks.rows[i]
    return 0


def select_covering(
    cnp.ndarray points not None, cnp.ndarray F not None, intp k, cnp.ndarray divisor,
    cnp.ndarray keep not None, int threads,
):
    """`k` rows in pick order, which cover the trade-offs in `F`. Dominance plays no part. A row
    whose first objective is NaN covers nothing, and comes last unless it is kept."""
    cdef CoveringCall job
    cdef MaxMin* call = &job.call
    memset(&job, 0, sizeof(job))
    call.n, call.k, call.n_start = len(points), k, len(keep)
    call.designs.X, call.designs.n_var = matrix(points, ANY, ANY), points.shape[1]
    call.designs.divisor = optional_vector(divisor, points.shape[1])
    call.start, job.F, job.n_obj = row_numbers(keep, call.n), matrix(F, call.n, ANY), F.shape[1]
    check_pick_count(call.n_start, k, call.n)
    cdef cnp.ndarray chosen = new_vector(k, cnp.NPY_INTP)
    call.chosen = <intp*>chosen.data
    if k:
        perform(lead_covering_picks, &job, threads, maxmin_work(call.n, points.shape[1], k))
    return chosen
