# What `DWU()` keeps in a run: k of a generation's n parents and children. Start reading here.
#
#   row          a design with its objectives: one row of X (n, n_var) and of F (n, n_obj)
#   weight       the total strength of the rows that dominate it (Eq. 6), so 0 on the front
#   outcome      its objectives without round-off, known by the first row that has them
#   twins        rows that share an outcome. A copy has an earlier twin's design too.
#   cell         a part of the front, in objective space
#   lag          how far a row of the front is behind a smooth surface through the others
#   isolation    the squared distance to its nearest neighbour, in the scaled variables
#
# If more than k rows are feasible and inside the cone, all the survivors come from those:
#
# 1. Weigh them among themselves, and set the copies aside.                       candidates.pxi
# 2. Mark the outcomes that must be kept, and measure the lags if they count.     kept.pxi, lag.pxi
# 3. Let the best 1.2 k by weight contend, with their ties, less any strays.      candidates.pxi
# 4. Give each contender a cell, a nearest neighbour and a score.                 members.pxi
# 5. Thin them: drop the one with the least score, until k are left.              thinning.pxi
#
# While a large population has a small front, weight alone selects in place of steps 3 to 5, apart
# from near copies.
#
# If k rows or fewer are inside, they all survive. The population is filled up with feasible rows
# outside the cone, then with rows that miss a limit, and then with the rest.
#
# docs/method.md gives the reasons, and tests/reference/thinning.py the plain definition. In these
# files, an array is marked IN if a function reads it and OUT if it writes it, with its shape.
#
# Uses: base, geometry/cone, dominance/analysis, maxmin/greedy, coverage/cells, evolution/survival,
#   thinning/lag, thinning/box_tree, thinning/scores, thinning/thinning, thinning/candidates,
#   thinning/kept, thinning/members

cdef enum:
    # A near copy's score is this many times less than the usual isolation.
    NEAR_COPY = 64

# Rough CPU cycles for each variable of each row, to judge whether threads pay.
cdef double THINNING_WORK = 20


cdef int pick_by_thinning(
    Team* team,
    Generation* job,    # OUT is_picked, isolation, room
    row_t* rows,        # IN (n,) the contenders, which it reorders
    intp n,
) except -1 nogil:
    """Pick k of the contenders, by dropping the others."""
    cdef Thinning thinning
    start_thinning(team, job, &thinning, rows, n)

    # Different outcomes come first, so the first to go are twins that the front has no room for.
    cdef intp n_twins = max(0, job.n_front - max(job.k, job.n_outcomes))
    cdef intp n_over = n - job.k
    n_over -= drop_members(team, &thinning, n_twins, FRONT_TWINS, INFINITY)
    n_over -= drop_members(team, &thinning, n_over, ALL_BUT_KEPT_AND_COVERING, INFINITY)
    # A tiny population has no room for both the kept outcomes and the cells.
    drop_members(team, &thinning, n_over, ALL_BUT_KEPT, INFINITY)

    cdef intp slot
    for slot in range(n):
        job.is_picked[rows[slot]] = not is_removed(&thinning.tree, slot)
        job.isolation[rows[slot]] = float_of(thinning.members[slot].nearest.square_bits)
    job.room = 0
    return 0


cdef float usual_isolation(const Thinning* thinning) noexcept nogil:
    """Return about the geometric mean of the members' isolations.

    It is the mean of their bits, as a float's bits grow with its logarithm.
    """
    cdef int64_t total_bits = 0
    cdef intp slot
    for slot in range(thinning.tree.n):
        total_bits += thinning.members[slot].nearest.square_bits
    return float_of(<int32_t>(total_bits // thinning.tree.n))


cdef int demote_near_copies(
    Team* team,
    Generation* job,      # IN/OUT weight; OUT n_old
    const row_t* rows,    # IN (n,)
    intp n,
) except -1 nogil:
    """Make the front's near copies the heaviest rows. They are those that a thinning of the front
    drops before its scores reach 1 / NEAR_COPY of the usual isolation."""
    cdef row_t* front = <row_t*>take(team, n + 1, sizeof(row_t))
    cdef intp n_front = 0
    cdef intp i, slot
    for i in range(n):
        front[n_front] = rows[i]
        n_front += is_on_front(job, rows[i])

    # The usual isolation needs every neighbour, so no bounds are carried over.
    job.n_old = 0
    cdef Thinning thinning
    start_thinning(team, job, &thinning, front, n_front)
    drop_members(team, &thinning, n_front, ALL_BUT_KEPT, usual_isolation(&thinning) / NEAR_COPY)
    for slot in range(n_front):
        if is_removed(&thinning.tree, slot):
            job.weight[front[slot]] = DBL_MAX
    return 0


cdef intp choose_contenders(
    Team* team,
    const Generation* job,    # IN
    row_t* rows,              # IN/OUT (n,) inside the cone, without copies
    intp n,
) except -1 nogil:
    """Cut a list to the rows that take part in the thinning, and return its new length."""
    cdef intp n_extra = 0
    if job.lags != NULL:
        # Only the front contends. A dominated row has no lag, and must not outlast one that has.
        n = keep_least(team, rows, n, job.weight, job.n_front, with_ties=False)
    if job.n_outcomes < min(job.n_front, job.k):
        n_extra = count_surplus_twins(team, job, rows, n)
    n = keep_contenders(team, job, rows, n, n_extra)
    cdef intp n_strays = count_strays(team, job, rows, n)
    return keep_least(team, rows, n, job.weight, max(job.k, n - n_strays), with_ties=True)


cdef int pick_from_inside(
    Team* team,
    Generation* job,    # IN/OUT
    row_t* rows,        # IN (n_inside,) which it overwrites
    intp n_inside,      # more than k
) except -1 nogil:
    """Pick k of the feasible rows inside the cone, by steps 1 to 5."""
    weigh_rows(team, job, rows, n_inside)
    cdef row_t* copies = <row_t*>take(team, n_inside + 1, sizeof(row_t))
    cdef intp n = set_copies_aside(team, job, rows, n_inside, copies)
    if n <= job.k:
        pick_least(team, job, rows, n, job.weight)
        return pick_least(team, job, copies, n_inside - n, job.weight)

    # No copy is needed, so their memory is free.
    cdef row_t* outcomes = copies
    list_front_outcomes(job, rows, n, outcomes)
    keep_ends_and_measure_lags(team, job, outcomes)
    keep_few_outcomes(job, outcomes)

    if job.k >= job.tuning.large_population and job.n_front < job.tuning.small_front * job.k:
        demote_near_copies(team, job, rows, n)
        return pick_least(team, job, rows, n, job.weight)
    n = choose_contenders(team, job, rows, n)
    return pick_by_thinning(team, job, rows, n)


cdef int pick_inside_and_outside(
    Team* team,
    Generation* job,    # IN/OUT
    row_t* inside,      # IN (n_inside,) with room for the rows outside
    intp n_inside,      # at most k
    row_t* outside,     # IN (n_outside,) which it overwrites
    intp n_outside,
) except -1 nogil:
    """Pick all the rows inside the cone. Then, of the best by weight outside, pick the nearest."""
    # Here all the feasible rows are weighed together.
    memcpy(inside + n_inside, outside, n_outside * sizeof(row_t))
    weigh_rows(team, job, inside, n_inside + n_outside)
    pick_least(team, job, inside, n_inside, job.weight)
    if job.room:
        n_outside = keep_contenders(team, job, outside, n_outside, n_extra=0)
        pick_least(team, job, outside, n_outside, job.excess)
    return 0


cdef inline double excess_of_row(const Generation* job, intp row) noexcept nogil:
    """Return how far a feasible row's angle exceeds the cone's, or 0 if it is inside."""
    # Only rows inside are given an isolation, so a survivor that has one needs no angle.
    if row < job.n_old and job.old_isolation[row] != 0:
        return 0
    return excess_angle(&job.cone, job.F + row * job.n_obj)


cdef int pick_feasible(
    Team* team,
    Generation* job,    # IN/OUT
) except -1 nogil:
    """Pick up to k feasible rows, those inside the cone first."""
    cdef row_t* inside = <row_t*>take(team, job.n + 1, sizeof(row_t))
    cdef row_t* outside = <row_t*>take(team, job.n + 1, sizeof(row_t))
    cdef intp n_inside = 0
    cdef intp n_outside = 0
    cdef intp row
    for row in range(job.n):
        if job.state[row] == FEASIBLE:
            job.excess[row] = excess_of_row(job, row)
            inside[n_inside] = <row_t>row
            outside[n_outside] = <row_t>row
            n_inside += job.excess[row] == 0
            n_outside += job.excess[row] != 0
    if n_inside > job.k:
        return pick_from_inside(team, job, inside, n_inside)
    return pick_inside_and_outside(team, job, inside, n_inside, outside, n_outside)


cdef int pick_least_violating(
    Team* team,
    Generation* job,    # IN/OUT is_picked, room
    bint off_limits,
    row_t* rows,        # scratch (job.n + 1,)
) except -1 nogil:
    """Fill up with rows that are not feasible: those that only miss a limit, or else the others."""
    if job.room == 0:
        return 0
    cdef intp n = 0
    cdef intp row, state
    for row in range(job.n):
        state = job.state[row]
        rows[n] = <row_t>row
        n += state != FEASIBLE and (state == OFF_LIMITS) == off_limits
    return pick_least(team, job, rows, n, job.violation)


cdef void write_survivors(
    Generation* job,    # IN is_picked; OUT chosen, fitness, new_isolation
    row_t* rows,        # scratch (job.n + 1,)
) noexcept nogil:
    """List the picked rows in the table's order, each with its fitness and isolation."""
    cdef intp n_picked = 0
    cdef double level
    cdef intp row, i
    for row in range(job.n):
        rows[n_picked] = <row_t>row
        n_picked += job.is_picked[row]
    for i in range(job.k):
        row = rows[i]
        if job.state[row] == FEASIBLE:
            level = job.excess[row] > 0
        else:
            level = level_of_state(job.state[row])
        job.chosen[i] = row
        job.fitness[2 * i] = level
        job.fitness[2 * i + 1] = job.weight[row]
        job.new_isolation[i] = job.isolation[row]


cdef int lead_generation(Team* team, void* task) except -1 nogil:
    """Do the work of `survive_by_thinning`, without the GIL."""
    cdef Generation* job = <Generation*>task
    cdef row_t* scratch = <row_t*>take(team, job.n + 1, sizeof(row_t))
    job.excess = <double*>take(team, job.n, sizeof(double))
    job.weight = <double*>take(team, job.n, sizeof(double))
    memcpy(job.weight, job.violation, job.n * sizeof(double))
    job.outcome = <row_t*>take(team, job.n, sizeof(row_t))
    job.isolation = <float*>take_zeros(team, job.n, sizeof(float))
    job.is_kept = <char*>take_zeros(team, job.n, sizeof(char))
    job.is_picked = <char*>take_zeros(team, job.n, sizeof(char))
    job.room = job.k

    pick_feasible(team, job)
    pick_least_violating(team, job, off_limits=True, rows=scratch)
    pick_least_violating(team, job, off_limits=False, rows=scratch)
    write_survivors(job, scratch)
    return 0


cdef int read_table(
    Generation* job,    # OUT the table
    cnp.ndarray F,
    cnp.ndarray points,
    cnp.ndarray divisor,
    table,
) except -1:
    """Check the arrays' types and shapes, and point to their data."""
    job.F = matrix(F, ANY, ANY)
    job.n = len(F)
    job.n_obj = F.shape[1]
    job.designs.X = matrix(points, job.n, ANY)
    job.designs.n_var = points.shape[1]
    job.designs.divisor = optional_vector(divisor, job.designs.n_var)
    job.violation = vector(table.violation, job.n)
    job.state = <intp*>data_of(table.state, cnp.NPY_INTP, 1, job.n, ANY)
    return 0


cdef int read_tuning(
    Tuning* target,    # OUT
    source,
) except -1:
    """Copy the fields that thinning needs from Python's `Tuning`."""
    target.spare_contenders = source.spare_contenders
    target.heaviest_weight = source.heaviest_weight
    target.cell_shares = source.cell_shares
    target.looks_past_pair = source.looks_past_pair
    target.small_front = source.small_front
    target.large_population = source.large_population
    return 0


def survive_by_thinning(
    cnp.ndarray points not None,
    cnp.ndarray divisor,
    table,
    intp k,
    geometry,
    tuning,
    bint is_finite,
    double lag_rate,
    cnp.ndarray directions,
    cnp.ndarray isolation,
    int threads,
):
    """Return the k rows of a table that survive, their fitness and their isolation.

    Parameters
    ----------
    points : ndarray of shape (n, n_var)
        The designs, between which distances are taken.
    divisor : ndarray of shape (n_var,) or None
        What each column is divided by. It is negative for a column of labels.
    table : Evaluations
        The n rows, of which `F`, `violation` and `state` are read.
    k : int
        How many survive, at most n.
    geometry : Geometry or None
        The cone, if there is one.
    tuning : Tuning
        The constants of `DWU()`.
    is_finite : bool
        Whether the space has finitely many designs.
    lag_rate : float
        The weight that a lag of 1 counts as, or 0 to measure no lags.
    directions : ndarray of shape (n_directions, n_obj) or None
        The reference directions, which only lags need.
    isolation : ndarray of shape (n_old,) or None
        What the last call returned, if its survivors are this table's first rows, and the cone and
        the scales are unchanged. It saves searches.
    threads : int
        The most threads to use, or 0 for the default.

    Returns
    -------
    chosen : ndarray of shape (k,)
        The survivors' rows, ascending.
    fitness : ndarray of shape (k, 2)
        For tournaments, compared in turn and lower first. A feasible row has 0 inside the cone or 1
        outside, and then its weight. Any other has its state's level, and then its violation.
    isolation : ndarray of shape (k,)
        A bound on each survivor's isolation, or 0 if it took no part in a thinning.
    """
    cdef Generation job
    cdef cnp.ndarray F = table.F
    memset(&job, 0, sizeof(job))
    read_table(&job, F, points, divisor, table)
    check_pick_count(0, k, job.n)
    job.k = k
    read_cone(&job.cone, geometry, job.n_obj)
    read_tuning(&job.tuning, tuning)
    job.is_finite = is_finite
    job.lag_rate = lag_rate
    if lag_rate:
        job.references = read_references(directions, job.n_obj)
    if isolation is not None:
        job.old_isolation = vector(isolation, ANY)
        job.n_old = len(isolation)

    cdef cnp.ndarray chosen = new_vector(k, cnp.NPY_INTP)
    cdef cnp.ndarray fitness = new_matrix(k, 2)
    cdef cnp.ndarray new_isolation = new_vector(k, cnp.NPY_DOUBLE)
    job.chosen = <intp*>chosen.data
    job.fitness = <double*>fitness.data
    job.new_isolation = <double*>new_isolation.data
    cdef double work = dominance_work(job.n, job.n_obj) + THINNING_WORK * job.n * job.designs.n_var
    if k:
        perform(lead_generation, &job, threads, work)
    return chosen, fitness, new_isolation
