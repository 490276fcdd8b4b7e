# The greedy max-min selection (Algorithm 1, step 3): which algorithm serves which input.
#
# Uses: base, geometry/tiles, maxmin/seed_pair, maxmin/dense, maxmin/lazy

# Up to here, the dense loop is done before the lazy one has built its leaves.
cdef intp dense_rows = 640
cdef intp dense_picks = 16
make_tunable("dense_rows", &dense_rows)
make_tunable("dense_picks", &dense_picks)

cdef enum:
    SCORES_PER_ITEM = 4096
    SCREENING_PICKS = 4

cdef struct Screening:
    const Designs* designs
    const row_t* rows
    intp n
    const Picks* picks
    Item* standings

cdef struct MaxMin:
    Designs designs
    intp n
    const intp* start
    intp n_start
    intp* chosen
    intp k


cdef int pick_ahead_of(
    Team* team, const Designs* designs, row_t* rows, intp n, Picks* picks, Item rival
) except -1 nogil:
    cdef Mark mark = team.memory
    if n <= dense_rows or picks.wanted <= dense_picks:
        pick_densely(team, designs, rows, n, picks, rival)
    else:
        pick_lazily(team, designs, rows, n, picks, rival)
    release(team, mark)
    return 0


@cython.callspec("INLINED")
cdef inline void bound_scores(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Each row's score against the first few picks, which its true score cannot exceed."""
    cdef const Screening* job = <Screening*>data
    cdef const Designs* designs = job.designs
    cdef intp i, p, row, pick
    cdef double nearest, total
    for i in range(item * SCORES_PER_ITEM, min((item + 1) * SCORES_PER_ITEM, job.n)):
        row, nearest = job.rows[i], INFINITY
        for p in range(min(job.picks.count, <intp>SCREENING_PICKS)):
            pick = job.picks.rows[p]
            total = square_between(designs, row, pick)
            nearest = lesser(
                nearest, sqrt(total) / (fabs(designs.weight[row] - designs.weight[pick]) + 1)
            )
        job.standings[i] = Item(-(nearest - value_or_zero(designs.penalty, row)), <row_t>row, 0)


cdef extern from *:
    "CDWU_LOOP(BOUND_SCORES, bound_scores)"
    Loop BOUND_SCORES


cdef intp drop_picked(Team* team, row_t* rows, intp n, const Picks* picks) except -1 nogil:
    """Remove the picked rows from a list, keeping its order. Returns its new length."""
    cdef Mark mark = team.memory
    cdef intp i, kept = 0
    cdef row_t top = last_row(rows, n)
    cdef char* picked = <char*>take_zeros(team, top + 1, 1)
    for i in range(picks.count):
        if picks.rows[i] <= top:
            picked[picks.rows[i]] = True
    for i in range(n):
        rows[kept] = rows[i]
        kept += not picked[rows[i]]
    release(team, mark)
    return kept


cdef int pick_from_the_promising(
    Team* team, const Designs* designs, const row_t* rows, intp n, Picks* picks, intp n_promising
) except -1 nogil:
    cdef Mark mark = team.memory
    cdef intp i
    cdef row_t* promising = <row_t*>take(team, n_promising, sizeof(row_t))
    cdef Mark before_screening = team.memory
    cdef Screening job = Screening(designs, rows, n, picks, <Item*>take(team, n, sizeof(Item)))
    share(team, BOUND_SCORES, &job, groups_of(n, SCORES_PER_ITEM))
    partition_at(job.standings, n, n_promising)
    cdef Item rival = job.standings[n_promising]
    for i in range(n_promising):
        promising[i] = job.standings[i].row
    release(team, before_screening)
    pick_ahead_of(team, designs, promising, n_promising, picks, rival)
    release(team, mark)
    return 0


cdef bint weights_differ_widely(
    const Designs* designs, const row_t* rows, intp n, const Picks* picks
) noexcept nogil:
    cdef intp i, far = 0
    for i in range(n):
        far += fabs(designs.weight[rows[i]] - designs.weight[picks.rows[0]]) > 10
    return 2 * far > n


cdef int extend_picks(
    Team* team, const Designs* designs, row_t* rows, intp n, Picks* picks
) except -1 nogil:
    """Add to one or more picks from `rows`, until there are enough. Reorders `rows`."""
    if picks.count == picks.wanted:
        return 0
    n = drop_picked(team, rows, n, picks)
    # When few are wanted from a table of mostly dominated rows, their weights rule out nearly
    # all of them at once, and no copy of the table is needed.
    cdef intp n_promising = 4 * (picks.wanted - picks.count) + dense_rows // 2
    if (designs.weight != NULL and n > 8 * n_promising
            and weights_differ_widely(designs, rows, n, picks)):
        pick_from_the_promising(team, designs, rows, n, picks, n_promising)
        if picks.count == picks.wanted:
            return 0
        n = drop_picked(team, rows, n, picks)
    if n:
        pick_ahead_of(team, designs, rows, n, picks, NOBODY)
    return 0


cdef inline double maxmin_work(intp n, intp n_var, intp k) noexcept:
    """The part that threads can share."""
    if n <= dense_rows:
        return 0
    return <double>n * (20 * n_var + 0.02 * k * (n_var - 2))


cdef int lead_maxmin(Team* team, void* task) except -1 nogil:
    cdef MaxMin* job = <MaxMin*>task
    cdef row_t* rows = every_row(team, job.n)
    cdef Picks picks = Picks(<row_t*>take(team, job.k + 1, sizeof(row_t)), job.n_start, job.k)
    cdef intp i
    for i in range(job.n_start):
        picks.rows[i] = <row_t>job.start[i]
    if job.n_start == 0 and job.n == 1:
        picks.rows[0], picks.count = 0, 1
    elif job.n_start == 0:
        pick_seed_pair(team, &job.designs, rows, job.n, picks.rows)
        picks.count = min(2, job.k)
    extend_picks(team, &job.designs, rows, job.n, &picks)
    for i in range(job.k):
        job.chosen[i] = picks.rows[i]
    return 0


cdef int check_pick_count(intp n_start, intp k, intp n) except -1:
    if not n_start <= k <= n:
        raise ValueError(f"cannot pick {k} of {n} rows, starting from {n_start}")
    return 0


def maxmin_select(
    cnp.ndarray X not None, intp k, cnp.ndarray divisor, cnp.ndarray weight, cnp.ndarray penalty,
    cnp.ndarray start not None, int threads,
):
    cdef MaxMin job
    job.n, job.k, job.n_start = len(X), k, len(start)
    job.designs = Designs(
        matrix(X, ANY, ANY), X.shape[1], optional_vector(divisor, X.shape[1]),
        optional_vector(weight, job.n), optional_vector(penalty, job.n),
    )
    job.start = row_numbers(start, job.n)
    check_pick_count(job.n_start, k, job.n)
    cdef cnp.ndarray chosen = new_vector(k, cnp.NPY_INTP)
    job.chosen = <intp*>chosen.data
    if k:
        perform(lead_maxmin, &job, threads, maxmin_work(job.n, X.shape[1], k))
    return chosen
