# What `DWU()` keeps of a generation's parents and children. Feasible rows inside the cone come
# first. If there are too many, the best by weight contend, and are thinned.
#
# Uses: base, geometry/cone, geometry/tiles, dominance/order, dominance/analysis, maxmin/greedy,
#   evolution/contenders, coverage/outcomes, coverage/cells, evolution/survival, thinning/lag,
#   thinning/neighbours, thinning/thinning

cdef enum:
    # With more twins on the front than this, its outcomes are taken to be few, and all are kept.
    ROWS_PER_TWIN = 10
    # A row's squared distance from a near copy is this many times less than is usual.
    NEAR_COPY = 64
    # Weights under this are counted, which is quicker than partitioning by them.
    LIGHT = 32

# As a weight.
cdef double COVERING_LAG = 0.25

# As in `_methods/dwu.py`.
cdef struct Tuning:
    double spare_contenders, heaviest_weight, cell_shares
    bint looks_past_pair
    double small_front
    intp large_population

cdef struct Generation:
    Designs designs
    const double* F
    const double* violation
    const intp* state
    intp n, n_obj, k
    Cone cone
    Tuning tuning
    bint is_finite
    Lag lag
    double lag_rate
    const double* old_isolation
    intp n_old
    # Results, by survivor.
    intp* chosen
    double* fitness
    double* new_isolation
    # By row.
    const double* rounded
    double* excess
    double* weight       # for a row that is not feasible, its violation
    double* lags         # NULL if they play no part
    row_t* outcome
    char* is_kept        # whether some row with this outcome must survive
    float* isolation
    char* is_picked
    intp room


cdef intp keep_least(
    Team* team, row_t* rows, intp n, const double* key, intp count, bint with_ties
) except -1 nogil:
    """Cut a list to the `count` rows of least key, in its order. Without `with_ties`, later rows
    win a tie, so that a population can drift over a plateau."""
    if n <= count:
        return n
    cdef Mark mark = team.memory
    cdef Item* items = <Item*>take(team, n, sizeof(Item))
    cdef intp i, kept = 0
    for i in range(n):
        items[i] = Item(key[rows[i]], -rows[i], 0)
    partition_at(items, n, count - 1)
    cdef Item last = Item(items[count - 1].key, INT32_MAX if with_ties else items[count - 1].row, 0)
    for i in range(n):
        rows[kept] = rows[i]
        kept += not precedes(last, Item(key[rows[kept]], -rows[kept], 0))
    release(team, mark)
    return kept


cdef int pick_least(
    Team* team, Generation* job, row_t* rows, intp n, const double* key
) except -1 nogil:
    cdef intp i
    n = keep_least(team, rows, n, key, job.room, False) if job.room else 0
    for i in range(n):
        job.is_picked[rows[i]] = True
    job.room -= n
    return 0


cdef intp keep_contenders(
    Team* team, Generation* job, row_t* rows, intp n, intp extra
) except -1 nogil:
    """A design that is far enough away would otherwise survive, however poor."""
    cdef intp spare = extra - <intp>floor(-clip(job.tuning.spare_contenders * job.k, 0, n))
    cdef intp i, bar, kept = 0, found = 0
    cdef row_t[LIGHT + 1] counts
    memset(counts, 0, sizeof(counts))
    for i in range(n):
        counts[<intp>lesser(job.weight[rows[i]], <double>LIGHT)] += 1
    for bar in range(LIGHT):
        found += counts[bar]
        if found >= job.room + spare:
            for i in range(n):
                rows[kept] = rows[i]
                kept += job.weight[rows[kept]] <= bar
            return kept
    return keep_least(team, rows, n, job.weight, job.room + spare, True)


cdef int weigh_rows(Team* team, Generation* job, const row_t* rows, intp n) except -1 nogil:
    cdef Dominance task
    cdef intp i
    job.rounded = without_round_off(team, job.F, job.n_obj, rows, n)
    cdef Mark mark = team.memory
    memset(&task, 0, sizeof(task))
    task.F, task.n_obj, task.rows, task.n = job.rounded, job.n_obj, rows, n
    task.strength = <int64_t*>take(team, job.n, sizeof(int64_t))
    task.weight, task.outcome = <int64_t*>take(team, job.n, sizeof(int64_t)), job.outcome
    analyse_dominance(team, &task)
    for i in range(n):
        job.weight[rows[i]] = <double>task.weight[rows[i]]
    release(team, mark)
    return 0


cdef intp set_copies_aside(
    Team* team, Generation* job, row_t* rows, intp n, row_t* copies
) except -1 nogil:
    """Move the rows that repeat an earlier one's design and outcome, and count those that stay."""
    cdef Mark mark = team.memory
    cdef RowSet seen = RowSet(job.designs.X, job.rounded, job.designs.n_var, job.n_obj, NULL, 0)
    cdef intp i, row, kept = 0, n_twins = 0
    for i in range(n):
        n_twins += job.outcome[rows[i]] != rows[i]
    if n_twins == 0:
        return n
    open_row_set(team, &seen, n_twins)
    for i in range(n):
        row = rows[i]
        if job.outcome[row] == row or (
            not same_values(seen.X, seen.n_var, row, job.outcome[row]) and add_row(&seen, row)
        ):
            rows[kept] = <row_t>row
            kept += 1
        else:
            copies[i - kept] = <row_t>row
    release(team, mark)
    return kept


cdef inline bint leads_from(const double* a, const double* b, intp m, intp n_obj) noexcept nogil:
    """Whether `a` is the lesser in objective m, or else in the next that differs, and so round."""
    for _ in range(n_obj - 1):
        if a[m] != b[m]:
            break
        m = m + 1 if m + 1 < n_obj else 0
    return a[m] < b[m]


cdef int mark_extremes(
    Team* team, Generation* job, const row_t* outcomes, intp n
) except -1 nogil:
    """Keep the front's best outcome in each objective. Measure the lags, if they are wanted."""
    cdef row_t* kept = <row_t*>take(team, job.n_obj + job.lag.n_directions, sizeof(row_t))
    cdef intp i, m, best, n_obj = job.n_obj, n_kept = min(n_obj, job.k)
    cdef const double* f
    cdef double least
    for m in range(n_kept):
        best, least = 0, job.rounded[outcomes[0] * n_obj + m]
        for i in range(1, n):
            f = job.rounded + outcomes[i] * n_obj
            if f[m] <= least and leads_from(f, job.rounded + outcomes[best] * n_obj, m, n_obj):
                best, least = i, f[m]
        kept[m] = <row_t>best
    if job.lag_rate and n > job.k:
        job.lags = <double*>take_zeros(team, job.n, sizeof(double))
        job.lag.F, job.lag.rows, job.lag.n, job.lag.n_obj = job.rounded, outcomes, n, n_obj
        n_kept = max(n_kept, min(job.k // 2, measure_lags(team, &job.lag, job.lags, kept, n_kept)))
    for i in range(n_kept):
        job.is_kept[outcomes[kept[i]]] = True
    return 0


cdef inline double lag_weight(const Generation* job, intp row) noexcept nogil:
    return job.lag_rate * value_or_zero(job.lags, job.outcome[row])


cdef inline bint covers(const Generation* job, intp row) noexcept nogil:
    """A row that lags far behind would otherwise be a cell of its own, and never be dropped."""
    return (job.weight[row] == 0) & (lag_weight(job, row) < COVERING_LAG)


cdef intp count_members(
    Team* team, Generation* job, Thinning* thinning, const row_t* rows, intp n, row_t* cell
) except -1 nogil:
    """Give each row its cell, and count what the cells and the outcomes hold. Returns how many
    rows are on the front."""
    cdef row_t* listed = <row_t*>take(team, n + 1, sizeof(row_t))
    cdef Cells cells
    cdef intp i, at, n_front = 0, n_covering = 0
    for i in range(n):
        listed[n_covering] = rows[i]
        n_covering += covers(job, rows[i])
        n_front += job.weight[rows[i]] == 0
    at = n_covering
    for i in range(n):
        listed[at] = rows[i]
        at += not covers(job, rows[i])
    cells.F, cells.n_obj, cells.rows = job.rounded, job.n_obj, listed
    cells.n, cells.n_front = n, max(1, n_covering)
    split_into_cells(team, &cells, cells_for(job.k) if job.tuning.cell_shares else 1)
    thinning.most = job.tuning.cell_shares * job.k / cells.count if cells.count > 1 else n
    thinning.holders = <row_t*>take_zeros(team, job.n, sizeof(row_t))
    for i in range(n):
        cell[listed[i]] = cells.cell[i]
        thinning.held[cells.cell[i]] += 1
        thinning.covering[cells.cell[i]] += i < n_covering
        thinning.holders[job.outcome[listed[i]]] += 1
    for i in range(cells.count):
        measure_excess(thinning, i)
    return n_front


cdef intp start_thinning(
    Team* team, Generation* job, Thinning* thinning, row_t* rows, intp n, intp n_outcomes
) except -1 nogil:
    """Returns how many twins on the front there is no room for. Reorders `rows`."""
    cdef row_t* cell = <row_t*>take(team, job.n, sizeof(row_t))
    cdef Member* member
    cdef double factor, heaviest = job.tuning.heaviest_weight
    memset(thinning, 0, sizeof(Thinning))
    cdef intp i, row, n_front = count_members(team, job, thinning, rows, n, cell)
    if n_outcomes <= job.k and (job.is_finite or ROWS_PER_TWIN * (n_front - n_outcomes) > n_front):
        for i in range(n):
            job.is_kept[rows[i]] = job.weight[rows[i]] == 0
    thinning.is_kept, thinning.looks_past_pair = job.is_kept, job.tuning.looks_past_pair
    thinning.members = <Member*>take(team, n, sizeof(Member))
    thinning.queue = <int64_t*>take(team, 2 * n, sizeof(int64_t))
    for i in range(n):
        heaviest = greater(heaviest, job.weight[rows[i]])
    cdef double scale = job.tuning.heaviest_weight / heaviest if heaviest < INFINITY else 1
    open_neighbours(team, &thinning.index, &job.designs, rows, n)
    for i in range(n):
        row, member = rows[i], thinning.members + i
        member.cell, member.outcome, member.covers = cell[row], job.outcome[row], covers(job, row)
        member.on_front, member.nearest = job.weight[row] == 0, Neighbour(0, NO_SLOT)
        factor = 1 + job.weight[row] * scale + lag_weight(job, row)
        member.own_factor = factor * factor
        # A child's score stands for a pair only if the survivor's would be no lower.
        if row < job.n_old:
            member.nearest.square = bits_of_float(<float>job.old_isolation[row]) & INT32_MAX * (
                (factor * thinning.excess_factor[member.cell] == 1)
                & (thinning.holders[member.outcome] == 1)
            )
    share(team, SEARCH_UNKNOWN, thinning, groups_of(n, SEARCHES_PER_ITEM))
    return max(0, n_front - max(job.k, n_outcomes))


cdef int thin_out(
    Team* team, Generation* job, row_t* rows, intp n, intp n_outcomes
) except -1 nogil:
    cdef Thinning thinning
    cdef intp i, n_twins = start_thinning(team, job, &thinning, rows, n, n_outcomes)
    cdef intp left = n - job.k - n_twins + drop_members(team, &thinning, n_twins, TWINS, INFINITY)
    left = drop_members(team, &thinning, left, UNNEEDED, INFINITY)
    # A tiny population has no room for both the extremes and the cells.
    drop_members(team, &thinning, left, UNKEPT, INFINITY)
    for i in range(n):
        job.is_picked[rows[i]] = not is_removed(&thinning.index, i)
        job.isolation[rows[i]] = float_of(thinning.members[i].nearest.square)
    job.room = 0
    return 0


cdef int demote_near_copies(
    Team* team, Generation* job, const row_t* rows, intp n, intp n_outcomes
) except -1 nogil:
    """Make the front's near copies the heaviest rows."""
    cdef row_t* front = <row_t*>take(team, n + 1, sizeof(row_t))
    cdef Thinning thinning
    cdef intp i, n_front = 0
    cdef int64_t bits = 0
    for i in range(n):
        front[n_front] = rows[i]
        n_front += job.weight[rows[i]] == 0
    job.n_old = 0
    start_thinning(team, job, &thinning, front, n_front, n_outcomes)
    # The mean of the bits is about the geometric mean.
    for i in range(n_front):
        bits += thinning.members[i].nearest.square
    drop_members(team, &thinning, n_front, UNKEPT, float_of(<int32_t>(bits // n_front)) / NEAR_COPY)
    for i in range(n_front):
        if is_removed(&thinning.index, i):
            job.weight[front[i]] = DBL_MAX
    return 0


cdef intp count_surplus_twins(
    Team* team, const Generation* job, const row_t* rows, intp n, intp n_outcomes
) except -1 nogil:
    """The front's rows beyond what a cell should hold of one outcome. Dominated rows contend for
    their places, or one outcome that is easy to hit would leave no room to search for the rest."""
    cdef row_t* holders = <row_t*>take_zeros(team, job.n, sizeof(row_t))
    cdef intp i, surplus = 0, most = most_in_cell(job.k, min(n_outcomes, cells_for(job.k)))
    for i in range(n):
        if job.weight[rows[i]] == 0:
            holders[job.outcome[rows[i]]] += 1
            surplus += holders[job.outcome[rows[i]]] > most
    return surplus


cdef int pick_inside(Team* team, Generation* job, row_t* rows, intp n_rows) except -1 nogil:
    """Pick k of more rows, which have been weighed among themselves."""
    cdef row_t* listed = <row_t*>take(team, n_rows + 1, sizeof(row_t))
    cdef intp i, n_front = 0, n_outcomes = 0, n = set_copies_aside(team, job, rows, n_rows, listed)
    cdef intp surplus = 0
    if n <= job.k:
        pick_least(team, job, rows, n, job.weight)
        return pick_least(team, job, listed, n_rows - n, job.weight)
    for i in range(n):
        listed[n_outcomes] = rows[i]
        n_front += job.weight[rows[i]] == 0
        n_outcomes += (job.weight[rows[i]] == 0) & (job.outcome[rows[i]] == rows[i])
    mark_extremes(team, job, listed, n_outcomes)
    if job.k >= job.tuning.large_population and n_front < job.tuning.small_front * job.k:
        demote_near_copies(team, job, rows, n, n_outcomes)
        return pick_least(team, job, rows, n, job.weight)
    if job.lags != NULL:
        # A dominated row has no lag, and must not outlast one that has.
        n = keep_least(team, rows, n, job.weight, n_front, False)
    if n_outcomes < min(n_front, job.k):
        surplus = count_surplus_twins(team, job, rows, n, n_outcomes)
    return thin_out(team, job, rows, keep_contenders(team, job, rows, n, surplus), n_outcomes)


cdef int pick_feasible(Team* team, Generation* job) except -1 nogil:
    cdef row_t* inside = <row_t*>take(team, job.n + 1, sizeof(row_t))
    cdef row_t* outside = <row_t*>take(team, job.n + 1, sizeof(row_t))
    cdef intp row, n_inside = 0, n_outside = 0
    for row in range(job.n):
        if job.state[row] == FEASIBLE:
            job.excess[row] = 0
            # Only rows inside are given an isolation.
            if row >= job.n_old or job.old_isolation[row] == 0:
                job.excess[row] = excess_angle(&job.cone, job.F + row * job.n_obj)
            inside[n_inside] = outside[n_outside] = <row_t>row
            n_inside += job.excess[row] == 0
            n_outside += job.excess[row] != 0
    if n_inside > job.k:
        weigh_rows(team, job, inside, n_inside)
        return pick_inside(team, job, inside, n_inside)
    memcpy(inside + n_inside, outside, n_outside * sizeof(row_t))
    weigh_rows(team, job, inside, n_inside + n_outside)
    pick_least(team, job, inside, n_inside, job.weight)
    if job.room:
        n_outside = keep_contenders(team, job, outside, n_outside, 0)
        pick_least(team, job, outside, n_outside, job.excess)
    return 0


cdef int lead_generation(Team* team, void* task) except -1 nogil:
    cdef Generation* job = <Generation*>task
    cdef row_t* rows = <row_t*>take(team, job.n + 1, sizeof(row_t))
    cdef intp i, row, count
    cdef bint off_limits
    job.excess = <double*>take(team, job.n, sizeof(double))
    job.weight = <double*>memcpy(take(team, job.n, sizeof(double)), job.violation, job.n * 8)
    job.outcome = <row_t*>take(team, job.n, sizeof(row_t))
    job.isolation = <float*>take_zeros(team, job.n, sizeof(float))
    job.is_kept = <char*>take_zeros(team, job.n, 1)
    job.is_picked = <char*>take_zeros(team, job.n, 1)
    job.room = job.k
    pick_feasible(team, job)
    for off_limits in range(1, -1, -1):
        count = 0
        for row in range(job.n if job.room else 0):
            rows[count] = <row_t>row
            count += job.state[row] != FEASIBLE and (job.state[row] == OFF_LIMITS) == off_limits
        pick_least(team, job, rows, count, job.weight)
    count = 0
    for row in range(job.n):
        rows[count] = <row_t>row
        count += job.is_picked[row]
    for i in range(job.k):
        row = job.chosen[i] = rows[i]
        if job.state[row] == FEASIBLE:
            job.fitness[2 * i] = job.excess[row] > 0
        else:
            job.fitness[2 * i] = level_of_state(job.state[row])
        job.fitness[2 * i + 1], job.new_isolation[i] = job.weight[row], job.isolation[row]
    return 0


def survive_by_thinning(
    cnp.ndarray points not None, cnp.ndarray divisor, table, intp k, geometry, tuning,
    bint is_finite, double lag_rate, cnp.ndarray directions, cnp.ndarray isolation, int threads,
):
    """The rows of a table of `Evaluations` that survive, in its order, their fitness, and their
    isolation, which may be passed in again when they are the next table's first rows."""
    cdef Generation job
    cdef cnp.ndarray F = table.F
    cdef Tuning* t = &job.tuning
    memset(&job, 0, sizeof(job))
    job.F, job.n, job.n_obj, job.k = matrix(F, ANY, ANY), len(F), F.shape[1], k
    job.designs.X, job.designs.n_var = matrix(points, job.n, ANY), points.shape[1]
    job.designs.divisor = optional_vector(divisor, points.shape[1])
    job.violation = vector(table.violation, job.n)
    job.state = <intp*>data_of(table.state, cnp.NPY_INTP, 1, job.n, ANY)
    check_pick_count(0, k, job.n)
    read_cone(&job.cone, geometry, job.n_obj)
    t.spare_contenders, t.heaviest_weight, t.cell_shares, t.looks_past_pair = tuning[:4]
    t.small_front, t.large_population = tuning[4:6]
    job.is_finite, job.lag_rate = is_finite, lag_rate
    if lag_rate:
        job.lag.directions = matrix(directions, ANY, job.n_obj)
        job.lag.n_directions = len(directions)
    if isolation is not None:
        job.old_isolation, job.n_old = vector(isolation, ANY), len(isolation)
    cdef cnp.ndarray chosen = new_vector(k, cnp.NPY_INTP), fitness = new_matrix(k, 2)
    isolation = new_vector(k, cnp.NPY_DOUBLE)
    job.chosen, job.fitness = <intp*>chosen.data, <double*>fitness.data
    job.new_isolation = <double*>isolation.data
    cdef double work = dominance_work(job.n, job.n_obj) + 20.0 * job.n * job.designs.n_var
    if k:
        perform(lead_generation, &job, threads, work)
    return chosen, fitness, isolation
