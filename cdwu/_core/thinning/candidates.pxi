# A generation's rows, what is known of each, and the ways to narrow a list of them by weight.
# generation.pxi has the steps, and the words that are used here.
#
# Lists are filtered with no branch, as the tests are hard to predict: each row is written at the
# list's end, and the end moves on only if the row passes. So a new list has room for one more.
#
# Uses: base, geometry/cone, geometry/tiles, dominance/order, dominance/analysis,
#   evolution/contenders, coverage/outcomes, coverage/cells, thinning/lag

cdef enum:
    # Weights under this are counted, which is quicker than partitioning by them.
    COUNTED_WEIGHTS = 32

# The fields of `Tuning` in `_search/methods/dwu.py` that thinning reads, and which it explains.
cdef struct Tuning:
    double spare_contenders    # as a share of k
    double heaviest_weight     # what the largest weight is scaled down to
    double cell_shares         # the most that a cell should hold, in shares; 0 for no cells
    bint looks_past_pair       # whether their next neighbours decide between two rows alike
    double small_front         # as a share of k
    intp large_population      # the least k for which a small front is not thinned

cdef struct Generation:
    # IN: the table, by row.
    intp n
    intp n_obj
    Designs designs                # X is (n, n_var)
    const double* F                # (n, n_obj)
    const double* violation        # (n,)
    const intp* state              # (n,) FEASIBLE, OFF_LIMITS or worse
    intp n_old                     # the first rows, which survived the last generation
    const double* old_isolation    # (n_old,) as that generation returned it
    # IN: the settings.
    intp k
    Cone cone
    Tuning tuning
    bint is_finite                 # whether the space has finitely many designs
    double lag_rate                # the weight that a lag of 1 counts as; 0 for no lags
    ReferenceDirections references
    # Work in progress, by row.
    double* excess                 # (n,) of a feasible row's angle over the cone's; 0 inside
    const double* rounded          # (n, n_obj) F without round-off, for rows that were weighed
    double* weight                 # (n,) for a row that is not feasible, its violation
    row_t* outcome                 # (n,) the first row that has the same rounded objectives
    float* isolation               # (n,) 0 for a row that took no part in a thinning
    char* is_picked                # (n,)
    intp room                      # how many rows are still to be picked
    # Work in progress, by outcome.
    double* lags                   # (n,) NULL if they play no part
    char* is_kept                  # (n,) whether some row with this outcome must survive
    # The front inside the cone, without copies.
    intp n_front                   # its rows
    intp n_outcomes                # its different outcomes
    # OUT: by survivor.
    intp* chosen                   # (k,) the rows, ascending
    double* fitness                # (k, 2) the level and the weight
    double* new_isolation          # (k,)


cdef inline bint is_on_front(const Generation* job, intp row) noexcept nogil:
    """Return whether no row dominates this one, of those that it was weighed with."""
    return job.weight[row] == 0


cdef int weigh_rows(
    Team* team,
    Generation* job,      # OUT rounded, weight and outcome, for the listed rows
    const row_t* rows,    # IN (n,)
    intp n,
) except -1 nogil:
    """Weigh the listed rows among themselves, with round-off as a tie."""
    job.rounded = without_round_off(team, job.F, job.n_obj, rows, n)
    cdef Mark mark = team.memory
    cdef Dominance dominance
    cdef intp i
    memset(&dominance, 0, sizeof(dominance))
    dominance.F = job.rounded
    dominance.n_obj = job.n_obj
    dominance.rows = rows
    dominance.n = n
    dominance.strength = <int64_t*>take(team, job.n, sizeof(int64_t))
    dominance.weight = <int64_t*>take(team, job.n, sizeof(int64_t))
    dominance.outcome = job.outcome
    analyse_dominance(team, &dominance)
    for i in range(n):
        job.weight[rows[i]] = <double>dominance.weight[rows[i]]
    release(team, mark)
    return 0


cdef inline bint is_copy(
    const Generation* job,    # IN
    RowSet* twins,            # IN/OUT the rows so far that differ from their outcome's first
    intp row,
) noexcept nogil:
    """Return whether an earlier row has the same design and outcome."""
    cdef intp first = job.outcome[row]
    if row == first:
        return False
    if same_values(job.designs.X, job.designs.n_var, row, first):
        return True
    return not add_row(twins, row)


cdef intp set_copies_aside(
    Team* team,
    const Generation* job,    # IN
    row_t* rows,              # IN/OUT (n,)
    intp n,
    row_t* copies,            # OUT (n,)
) except -1 nogil:
    """Move the copies from `rows` to `copies`, and return how many rows stay."""
    cdef intp n_twins = 0
    cdef intp i
    for i in range(n):
        n_twins += job.outcome[rows[i]] != rows[i]
    if n_twins == 0:
        return n

    cdef Mark mark = team.memory
    cdef RowSet twins = RowSet(
        X=job.designs.X, F=job.rounded, n_var=job.designs.n_var, n_obj=job.n_obj, slots=NULL, mask=0
    )
    cdef intp n_distinct = 0
    cdef intp n_copies = 0
    cdef row_t row
    open_row_set(team, &twins, n_twins)
    for i in range(n):
        row = rows[i]
        if is_copy(job, &twins, row):
            copies[n_copies] = row
            n_copies += 1
        else:
            rows[n_distinct] = row
            n_distinct += 1
    release(team, mark)
    return n_distinct


cdef inline Item later_first(const double* key, row_t row) noexcept nogil:
    """Return an item that sorts by the row's key, and in a tie puts the later row first."""
    return Item(key=key[row], row=-row, slot=0)


cdef intp keep_least(
    Team* team,
    row_t* rows,          # IN/OUT (n,)
    intp n,
    const double* key,    # IN by row
    intp count,           # at least 1
    bint with_ties,
) except -1 nogil:
    """Cut a list to the `count` rows of least key, in its order, and return its new length.

    With `with_ties`, all that tie with the last of them stay too. Without, later rows win a tie, so
    that a population can drift over a plateau.
    """
    if n <= count:
        return n
    cdef Mark mark = team.memory
    cdef Item* items = <Item*>take(team, n, sizeof(Item))
    cdef intp i
    for i in range(n):
        items[i] = later_first(key, rows[i])
    partition_at(items, n, count - 1)
    cdef Item last = items[count - 1]
    if with_ties:
        # It now sorts after every row that has its key.
        last.row = INT32_MAX

    cdef intp n_kept = 0
    cdef row_t row
    for i in range(n):
        row = rows[i]
        rows[n_kept] = row
        n_kept += not precedes(last, later_first(key, row))
    release(team, mark)
    return n_kept


cdef int pick_least(
    Team* team,
    Generation* job,      # IN/OUT is_picked, room
    row_t* rows,          # IN (n,) which it overwrites
    intp n,
    const double* key,    # IN by row
) except -1 nogil:
    """Pick the listed rows of least key, as many as there is room for."""
    if job.room == 0:
        return 0
    cdef intp n_picked = keep_least(team, rows, n, key, job.room, with_ties=False)
    cdef intp i
    for i in range(n_picked):
        job.is_picked[rows[i]] = True
    job.room -= n_picked
    return 0


cdef intp weight_that_admits(
    const Generation* job,    # IN weight
    const row_t* rows,        # IN (n,)
    intp n,
    intp count,
) noexcept nogil:
    """Return the least weight that `count` of the rows do not exceed, or else COUNTED_WEIGHTS."""
    # The last place is for all the heavier rows.
    cdef row_t[COUNTED_WEIGHTS + 1] n_with_weight
    cdef intp n_admitted = 0
    cdef intp i, weight
    memset(n_with_weight, 0, sizeof(n_with_weight))
    for i in range(n):
        weight = <intp>lesser(job.weight[rows[i]], <double>COUNTED_WEIGHTS)
        n_with_weight[weight] += 1
    for weight in range(COUNTED_WEIGHTS):
        n_admitted += n_with_weight[weight]
        if n_admitted >= count:
            return weight
    return COUNTED_WEIGHTS


cdef intp keep_contenders(
    Team* team,
    const Generation* job,    # IN weight, room
    row_t* rows,              # IN/OUT (n,)
    intp n,
    intp n_extra,
) except -1 nogil:
    """Cut a list to the contenders, in its order, and return its new length.

    They are the best room + ceil(spare_contenders * k) + n_extra by weight, and their ties. A
    design that is far enough away would otherwise survive, however poor.
    """
    cdef double spare = clip(job.tuning.spare_contenders * job.k, 0, n)
    cdef intp n_spare = -<intp>floor(-spare)    # rounded up
    cdef intp count = job.room + n_spare + n_extra
    cdef intp heaviest = weight_that_admits(job, rows, n, count)
    if heaviest == COUNTED_WEIGHTS:
        return keep_least(team, rows, n, job.weight, count, with_ties=True)

    cdef intp n_kept = 0
    cdef row_t row
    cdef intp i
    for i in range(n):
        row = rows[i]
        rows[n_kept] = row
        n_kept += job.weight[row] <= heaviest
    return n_kept


cdef intp count_strays(
    Team* team,
    const Generation* job,    # IN
    const row_t* rows,        # IN (n,) with all of the front
    intp n,
) except -1 nogil:
    """Return how many rows are worse in every objective than all of a front that is not small.

    With generous bounds such a row can be so far away that no weight makes it go first.
    """
    if job.n_outcomes <= max(1.0, job.tuning.small_front * job.k):
        return 0
    cdef double* worst = <double*>take(team, job.n_obj, sizeof(double))
    cdef intp i, m
    for m in range(job.n_obj):
        worst[m] = -INFINITY
        for i in range(n):
            if is_on_front(job, rows[i]):
                worst[m] = greater(job.rounded[rows[i] * job.n_obj + m], worst[m])

    cdef intp n_strays = 0
    cdef bint is_stray
    for i in range(n):
        is_stray = True
        for m in range(job.n_obj):
            is_stray &= job.rounded[rows[i] * job.n_obj + m] > worst[m]
        n_strays += is_stray
    return n_strays


cdef intp count_surplus_twins(
    Team* team,
    const Generation* job,    # IN
    const row_t* rows,        # IN (n,)
    intp n,
) except -1 nogil:
    """Return how many of the front's rows are beyond what a cell should hold of one outcome.

    As many dominated rows contend for their places. Otherwise one outcome that is easy to hit would
    leave no room to search for the rest.
    """
    cdef row_t* n_holders = <row_t*>take_zeros(team, job.n, sizeof(row_t))
    cdef intp n_cells = min(job.n_outcomes, cells_for(job.k))
    cdef intp most = most_in_cell(job.k, n_cells)
    cdef intp n_surplus = 0
    cdef intp i, outcome
    for i in range(n):
        if is_on_front(job, rows[i]):
            outcome = job.outcome[rows[i]]
            n_holders[outcome] += 1
            n_surplus += n_holders[outcome] > most
    return n_surplus
