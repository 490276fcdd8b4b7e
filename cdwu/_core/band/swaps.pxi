# Spread a set of members by swapping other rows in, one at a time.
#
# A member's merit is its squared distance to the nearest other member, times its worth, and
# raised a little if it also stands alone among the objectives. A row replaces the member of least
# merit among those in whose place it would have more.
#
# Uses: base, geometry/tiles

cdef enum:
    SWAPS_PER_ITEM = 64

# The squared distance among the objectives, over the members' mean, that earns the whole bonus.
cdef double ALONE = 1.3

# The members as points of one space.
cdef struct Crowd:
    Designs designs
    Tiles tiles
    double* nearest             # squared distance to the nearest other member
    double* point
    double* squares             # from `point` to each member
    double* old_squares

cdef struct Swapping:
    Crowd variables, objectives
    intp n, n_offered
    intp* members
    const intp* offered
    const double* worth         # by row
    double bonus
    double spacing              # squared, among the objectives
    double* merit


@cython.callspec("INLINED")
cdef inline void measure_crowd(
    const Crowd* crowd, const double* point, intp stride, double* squares
) noexcept nogil:
    cdef intp tile, lane
    cdef double[TILE] found
    for tile in range(groups_of(crowd.tiles.n, TILE)):
        squares_to_tile(&crowd.tiles, tile, point, stride, found)
        for lane in range(TILE):
            squares[tile * TILE + lane] = found[lane]


@cython.callspec("INLINED")
cdef inline double least_but(double* squares, intp n, intp skipped) noexcept nogil:
    cdef double own = squares[skipped], least
    squares[skipped] = INFINITY
    least = least_of(squares, n)
    squares[skipped] = own
    return least


@cython.callspec("INLINED")
cdef inline void find_neighbours(const Crowd* crowd) noexcept nogil:
    """For each member whose nearest is not known, which a negative value marks."""
    cdef intp slot
    for slot in range(crowd.tiles.n):
        if crowd.nearest[slot] < 0:
            measure_crowd(crowd, tile_row(&crowd.tiles, slot), TILE, crowd.old_squares)
            crowd.nearest[slot] = least_but(crowd.old_squares, crowd.tiles.n, slot)


@cython.callspec("INLINED")
cdef inline double measure_row(const Crowd* crowd, intp row) noexcept nogil:
    cdef intp j
    for j in range(crowd.tiles.n_var):
        crowd.point[j] = scaled(&crowd.designs, row, j)
    measure_crowd(crowd, crowd.point, 1, crowd.squares)
    return least_of(crowd.squares, crowd.tiles.n)


@cython.callspec("INLINED")
cdef inline double clearance_in(const Crowd* crowd, intp slot, double closest) noexcept nogil:
    """The measured row's nearest, if it took this member's place."""
    if crowd.squares[slot] == closest:
        return least_but(crowd.squares, crowd.tiles.n, slot)
    return closest


@cython.callspec("INLINED")
cdef inline void place_row(const Crowd* crowd, intp slot) noexcept nogil:
    cdef intp i, n = crowd.tiles.n
    cdef double* stored = tile_row(&crowd.tiles, slot)
    cdef double kept
    measure_crowd(crowd, stored, TILE, crowd.old_squares)
    for i in range(n):
        kept = -1 if crowd.old_squares[i] == crowd.nearest[i] else crowd.nearest[i]
        crowd.nearest[i] = crowd.squares[i] if crowd.squares[i] <= crowd.nearest[i] else kept
    crowd.nearest[slot] = least_but(crowd.squares, n, slot)
    for i in range(crowd.tiles.n_var):
        stored[i * TILE] = crowd.point[i]
    find_neighbours(crowd)


@cython.callspec("INLINED")
cdef inline double merit_of(
    const Swapping* job, intp row, double square, double apart
) noexcept nogil:
    return square * job.worth[row] * (1 + job.bonus * lesser(apart / job.spacing, 1.0))


@cython.callspec("INLINED")
cdef inline void rate_members(Swapping* job) noexcept nogil:
    cdef intp i
    for i in range(job.n):
        job.merit[i] = merit_of(
            job, job.members[i], job.variables.nearest[i], job.objectives.nearest[i]
        )


@cython.callspec("INLINED")
cdef inline void offer_row(Swapping* job, intp row) noexcept nogil:
    cdef double closest = measure_row(&job.variables, row), apart = -1, square
    cdef intp slot, chosen = -1
    cdef double most = closest * job.worth[row] * (1 + job.bonus)
    cdef int64_t n_lower = 0, nearest = 0
    if closest == 0:
        return
    for slot in range(job.n):
        n_lower += job.merit[slot] < most
        nearest = max(nearest, slot & -<int64_t>(job.variables.squares[slot] == closest))
    # Most rows can hope to replace only the member that is nearest to them.
    for slot in range(0 if n_lower else nearest, job.n if n_lower else nearest + 1):
        square = clearance_in(&job.variables, slot, closest)
        if square * job.worth[row] * (1 + job.bonus) <= job.merit[slot]:
            continue
        if chosen >= 0 and job.merit[slot] >= job.merit[chosen]:
            continue
        if apart < 0:
            apart = measure_row(&job.objectives, row)
        if merit_of(job, row, square, clearance_in(&job.objectives, slot, apart)) > job.merit[slot]:
            chosen = slot
    if chosen >= 0:
        place_row(&job.variables, chosen)
        place_row(&job.objectives, chosen)
        job.members[chosen] = row
        rate_members(job)


@cython.callspec("INLINED")
cdef inline void offer_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Swapping* job = <Swapping*>data
    cdef intp i
    if item == 0:
        find_neighbours(&job.variables)
        find_neighbours(&job.objectives)
        job.spacing = 0
        for i in range(job.n):
            job.spacing += sqrt(job.objectives.nearest[i]) / job.n
        job.spacing = greater(ALONE * job.spacing * job.spacing, DBL_MIN)
        rate_members(job)
    for i in range(item * SWAPS_PER_ITEM, min((item + 1) * SWAPS_PER_ITEM, job.n_offered)):
        offer_row(job, job.offered[i])


cdef extern from *:
    "CDWU_LOOP(OFFER_ROWS, offer_rows)"
    Loop OFFER_ROWS


cdef int open_crowd(Team* team, Crowd* crowd, const row_t* rows, intp n) except -1 nogil:
    cdef intp i, padded = groups_of(n, TILE) * TILE
    open_tiles(team, &crowd.tiles, n, crowd.designs.n_var, 0)
    fill_tiles(team, &crowd.tiles, &crowd.designs, rows)
    crowd.point = <double*>take(team, crowd.designs.n_var, sizeof(double))
    crowd.squares = <double*>take(team, padded, sizeof(double))
    crowd.old_squares = <double*>take(team, padded, sizeof(double))
    for i in range(n):
        crowd.nearest[i] = -1
    return 0


cdef int lead_swaps(Team* team, void* task) except -1 nogil:
    cdef Swapping* job = <Swapping*>task
    cdef row_t* rows = <row_t*>take(team, job.n, sizeof(row_t))
    cdef intp i
    for i in range(job.n):
        rows[i] = <row_t>job.members[i]
    job.merit = <double*>take(team, job.n, sizeof(double))
    job.objectives.nearest = <double*>take(team, job.n, sizeof(double))
    open_crowd(team, &job.variables, rows, job.n)
    open_crowd(team, &job.objectives, rows, job.n)
    for i in range(job.n_offered // SWAPS_PER_ITEM + 1):
        run_item(OFFER_ROWS, job, i, 0)
        check_signals(team)
    return 0


def swap_members(
    cnp.ndarray X not None, cnp.ndarray divisor, cnp.ndarray F not None, cnp.ndarray span not None,
    cnp.ndarray worth not None, cnp.ndarray members not None, cnp.ndarray offered not None,
    double bonus,
):
    """Offer rows in turn to two or more members. Returns the members, and each one's squared
    distance to the nearest other. `X` is measured over `divisor`, and `F` over `span`."""
    cdef Swapping job
    job.variables.designs = Designs(
        matrix(X, ANY, ANY), X.shape[1], optional_vector(divisor, X.shape[1]), NULL, NULL
    )
    job.objectives.designs = Designs(
        matrix(F, len(X), ANY), F.shape[1], vector(span, F.shape[1]), NULL, NULL
    )
    cdef cnp.ndarray chosen = members.copy(), nearest = new_vector(len(members), cnp.NPY_DOUBLE)
    job.members, job.n = <intp*>row_numbers(chosen, len(X)), len(chosen)
    job.offered, job.n_offered = row_numbers(offered, len(X)), len(offered)
    job.variables.nearest, job.bonus = <double*>nearest.data, bonus
    job.worth = vector(worth, len(X))
    if job.n < 2:
        raise ValueError("swaps need at least two members")
    perform(lead_swaps, &job, 1, 0)
    return chosen, nearest
