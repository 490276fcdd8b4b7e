# Spread a set of members by swapping other rows in, one at a time.
#
# A swap is judged by what it does for the vital cells, then for the number of different outcomes,
# then for the other cells' quotas, and last by merit. A member's merit is its squared distance to
# the nearest other, times its worth, and a little more if it also stands alone in objective space.
#
# Uses: base, geometry/tiles

cdef enum:
    SWAPS_PER_ITEM = 64
    # A swap brings at most two cells nearer to their quotas. Each of these outweighs all before.
    OUTCOME_GAIN = 3
    VITAL_GAIN = 6

# The squared distance among the objectives, over the members' mean, that earns the whole bonus.
cdef double ALONE = 1.3

# The members as points of one space.
cdef struct Crowd:
    Designs designs
    Tiles tiles
    double* nearest             # squared distance to the nearest other member
    double* old_squares
    # The row on offer, its squared distances to the members, and the two least of those.
    double* point
    double* squares
    double least, second
    intp neighbour

cdef struct Swapping:
    Crowd variables, objectives
    intp size, n_rows, n_taken
    intp* members
    const double* worth         # by row
    const intp* cells           # by row
    intp n_cells, n_vital, most
    double bonus
    double tie, per_spacing     # of squared distances among the objectives
    # By member: its worth, cell and merit, and what the outcomes and cells would lose with it.
    double* worths
    intp* homes
    double* merit
    intp* losses
    double least_merit
    bint has_twins
    intp weakest                # the member of least loss, and then of least merit
    # By cell.
    intp* counts
    intp* cell_losses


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
    # An infinite label is as near as any other, so the padding would not keep itself away.
    if crowd.tiles.label_divisor != NULL:
        for lane in range(crowd.tiles.n, groups_of(crowd.tiles.n, TILE) * TILE):
            squares[lane] = INFINITY


@cython.callspec("INLINED")
cdef inline double least_but(const double* squares, intp n, intp skipped) noexcept nogil:
    cdef int64_t slot, least = <int64_t>bits_of(INFINITY)
    for slot in range(groups_of(n, TILE) * TILE):
        least = min(
            least, <int64_t>bits_of(squares[slot]) | (-<int64_t>(slot == skipped) & INT64_MAX)
        )
    return double_of(least)


@cython.callspec("INLINED")
cdef inline void find_neighbours(const Crowd* crowd) noexcept nogil:
    """For each member whose nearest is not known, which a negative value marks."""
    cdef intp slot
    for slot in range(crowd.tiles.n):
        if crowd.nearest[slot] < 0:
            measure_crowd(crowd, tile_row(&crowd.tiles, slot), TILE, crowd.old_squares)
            crowd.nearest[slot] = least_but(crowd.old_squares, crowd.tiles.n, slot)


@cython.callspec("INLINED")
cdef inline void measure_row(Crowd* crowd, intp row) noexcept nogil:
    cdef int64_t slot, neighbour = 0
    copy_scaled(&crowd.designs, row, crowd.point)
    measure_crowd(crowd, crowd.point, 1, crowd.squares)
    cdef double least = least_but(crowd.squares, crowd.tiles.n, -1)
    for slot in range(groups_of(crowd.tiles.n, TILE) * TILE):
        neighbour = max(neighbour, slot & -<int64_t>(crowd.squares[slot] == least))
    crowd.least, crowd.neighbour = least, min(neighbour, crowd.tiles.n - 1)
    crowd.second = least_but(crowd.squares, crowd.tiles.n, neighbour)


@cython.callspec("INLINED")
cdef inline double clearance_in(const Crowd* crowd, intp slot) noexcept nogil:
    """The measured row's nearest, if it took this member's place."""
    return crowd.second if slot == crowd.neighbour else crowd.least


@cython.callspec("INLINED")
cdef inline void store_point(const Crowd* crowd, intp slot) noexcept nogil:
    cdef intp j
    for j in range(crowd.tiles.n_var):
        tile_row(&crowd.tiles, slot)[j * TILE] = crowd.point[j]


@cython.callspec("INLINED")
cdef inline void place_row(const Crowd* crowd, intp slot) noexcept nogil:
    cdef intp i
    cdef double kept
    measure_crowd(crowd, tile_row(&crowd.tiles, slot), TILE, crowd.old_squares)
    for i in range(crowd.tiles.n):
        kept = -1 if crowd.old_squares[i] == crowd.nearest[i] else crowd.nearest[i]
        crowd.nearest[i] = crowd.squares[i] if crowd.squares[i] <= crowd.nearest[i] else kept
    crowd.nearest[slot] = clearance_in(crowd, slot)
    store_point(crowd, slot)
    find_neighbours(crowd)


@cython.callspec("INLINED")
cdef inline double merit_of(
    const Swapping* job, double worth, double square, double apart
) noexcept nogil:
    return square * worth * (1 + job.bonus * lesser(apart * job.per_spacing, 1.0))


@cython.callspec("INLINED")
cdef inline intp need_of(const Swapping* job, intp cell, intp count) noexcept nogil:
    """What one more member does for a cell that has this many."""
    if count == 0:
        return VITAL_GAIN if cell < job.n_vital else 1
    return -<intp>(count >= job.most)


@cython.callspec("INLINED")
cdef inline intp weaker_of(const Swapping* job, intp old, intp new) noexcept nogil:
    if old < 0:
        return new
    cdef intp more = job.losses[new] - job.losses[old]
    return new if (more < 0) | ((more == 0) & (job.merit[new] < job.merit[old])) else old


@cython.callspec("INLINED")
cdef inline void rate_members(Swapping* job) noexcept nogil:
    cdef intp slot, cell
    cdef const double* apart = job.objectives.nearest
    cdef int64_t weakest = 0, least_loss = INT64_MAX, least = INT64_MAX
    for slot in range(job.size):
        job.merit[slot] = merit_of(job, job.worths[slot], job.variables.nearest[slot], apart[slot])
    for cell in range(job.n_cells):
        job.cell_losses[cell] = need_of(job, cell, job.counts[cell] - 1)
    for slot in range(job.size):
        job.losses[slot] = job.cell_losses[job.homes[slot]] + OUTCOME_GAIN * (apart[slot] > job.tie)
        least_loss = min(least_loss, job.losses[slot])
    for slot in range(job.size):
        least = min(least, <int64_t>bits_of(job.merit[slot])
                    | (-<int64_t>(job.losses[slot] != least_loss) & INT64_MAX))
    while job.losses[weakest] != least_loss or <int64_t>bits_of(job.merit[weakest]) != least:
        weakest += 1
    job.weakest, job.least_merit = weakest, least_of(job.merit, job.size)
    job.has_twins = least_of(apart, job.size) <= job.tie


@cython.callspec("INLINED")
cdef inline intp weakest_in(const Swapping* job, intp cell) noexcept nogil:
    cdef intp slot, weakest = -1
    for slot in range(job.size):
        if job.homes[slot] == cell:
            weakest = weaker_of(job, weakest, slot)
    return weakest


@cython.callspec("INLINED")
cdef inline bint is_hopeless(const Swapping* job, intp row) noexcept nogil:
    """By its distances in the variables alone, which is so of most rows."""
    cdef intp cell = job.cells[row]
    cdef double worth = job.worth[row]
    cdef intp need = max(need_of(job, cell, job.counts[cell]), 0)
    return job.variables.least == 0 or (
        (not job.has_twins) & (need + OUTCOME_GAIN <= job.losses[job.weakest])
        & (merit_of(job, worth, job.variables.least, INFINITY) <= job.least_merit)
        & (merit_of(job, worth, job.variables.second, INFINITY)
           <= job.merit[job.variables.neighbour])
    )


@cython.callspec("INLINED")
cdef inline void enrol(const Swapping* job, intp slot, intp row) noexcept nogil:
    job.members[slot], job.worths[slot], job.homes[slot] = row, job.worth[row], job.cells[row]
    job.counts[job.cells[row]] += 1


@cython.callspec("INLINED")
cdef inline void offer_row(Swapping* job, intp row) noexcept nogil:
    """The row may replace its neighbour in either space, the weakest of all, or if its cell is
    full, the weakest there."""
    measure_row(&job.variables, row)
    if is_hopeless(job, row):
        return
    measure_row(&job.objectives, row)
    cdef intp i, slot, gain, best_gain = 0, chosen = -1, cell = job.cells[row]
    cdef double square, apart
    cdef intp[4] slots = [
        job.variables.neighbour, job.objectives.neighbour, job.weakest,
        weakest_in(job, cell) if job.counts[cell] >= job.most else -1,
    ]
    for i in range(4):
        slot = slots[i]
        if slot < 0:
            continue
        apart = clearance_in(&job.objectives, slot)
        gain = need_of(job, cell, job.counts[cell] - (job.homes[slot] == cell))
        gain += OUTCOME_GAIN * (apart > job.tie) - job.losses[slot]
        if gain < best_gain or (
            gain == best_gain and chosen >= 0 and job.merit[slot] >= job.merit[chosen]
        ):
            continue
        square = clearance_in(&job.variables, slot)
        if gain or merit_of(job, job.worth[row], square, apart) > job.merit[slot]:
            chosen, best_gain = slot, gain
    if chosen >= 0:
        place_row(&job.variables, chosen)
        place_row(&job.objectives, chosen)
        job.counts[job.homes[chosen]] -= 1
        enrol(job, chosen, row)
        rate_members(job)


@cython.callspec("INLINED")
cdef inline void take_first_rows(Swapping* job) noexcept nogil:
    """Fill the places with the first distinct rows."""
    cdef intp row, slot, n = 0
    cdef double spacing = 0
    while n < job.size and job.n_taken < job.n_rows:
        row = job.n_taken
        job.n_taken += 1
        copy_scaled(&job.variables.designs, row, job.variables.point)
        measure_crowd(&job.variables, job.variables.point, 1, job.variables.squares)
        if least_of(job.variables.squares, n) == 0:
            continue
        copy_scaled(&job.objectives.designs, row, job.objectives.point)
        store_point(&job.variables, n)
        store_point(&job.objectives, n)
        enrol(job, n, row)
        n = job.variables.tiles.n = job.objectives.tiles.n = n + 1
    job.size = n
    find_neighbours(&job.variables)
    find_neighbours(&job.objectives)
    for slot in range(n):
        spacing += sqrt(job.objectives.nearest[slot]) / n
    job.per_spacing = 1 / clip(ALONE * spacing * spacing, 1e-300, 1e300)


@cython.callspec("INLINED")
cdef inline void offer_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Swapping* job = <Swapping*>data
    cdef intp i, first = item * SWAPS_PER_ITEM
    if item == 0:
        take_first_rows(job)
        rate_members(job)
    for i in range(max(first, job.n_taken), min(first + SWAPS_PER_ITEM, job.n_rows)):
        offer_row(job, i)


cdef extern from *:
    "CDWU_LOOP(OFFER_ROWS, offer_rows)"
    Loop OFFER_ROWS


cdef int open_crowd(Team* team, Crowd* crowd, intp size) except -1 nogil:
    """With room for so many members. Empty places are infinitely far away."""
    cdef intp i, padded = groups_of(size, TILE) * TILE, width = crowd.designs.n_var
    open_tiles(team, &crowd.tiles, size, width, 0)
    for i in range(padded * width):
        crowd.tiles.values[i] = INFINITY
    crowd.tiles.n = 0
    note_labels(&crowd.tiles, &crowd.designs)
    crowd.point = <double*>take(team, width, sizeof(double))
    crowd.squares = <double*>take(team, padded, sizeof(double))
    crowd.old_squares = <double*>take(team, padded, sizeof(double))
    for i in range(size):
        crowd.nearest[i] = -1
    return 0


cdef int lead_swaps(Team* team, void* task) except -1 nogil:
    cdef Swapping* job = <Swapping*>task
    cdef intp i
    job.merit = <double*>take(team, job.size, sizeof(double))
    job.losses = <intp*>take(team, job.size, sizeof(intp))
    job.counts = <intp*>take_zeros(team, job.n_cells, sizeof(intp))
    job.cell_losses = <intp*>take(team, job.n_cells, sizeof(intp))
    job.worths = <double*>take(team, job.size, sizeof(double))
    job.homes = <intp*>take(team, job.size, sizeof(intp))
    job.objectives.nearest = <double*>take(team, job.size, sizeof(double))
    open_crowd(team, &job.variables, job.size)
    open_crowd(team, &job.objectives, job.size)
    for i in range(job.n_rows // SWAPS_PER_ITEM + 1):
        run_item(OFFER_ROWS, job, i, 0)
        check_signals(team)
    return 0


def swap_members(
    cnp.ndarray points not None, cnp.ndarray divisor, cnp.ndarray F not None,
    cnp.ndarray worth not None, quotas, intp k, double bonus, double tie,
):
    """Up to `k` distinct rows, and each one's squared distance to the nearest other.

    The first rows take the places, and the others are offered in turn. `quotas` is a `Quotas`. Rows
    of `F` are one outcome if their squared distance is at most `tie`.
    """
    cdef Swapping job
    cdef intp row, n = len(points)
    memset(&job, 0, sizeof(job))
    job.variables.designs = Designs(
        matrix(points, ANY, ANY), points.shape[1], optional_vector(divisor, points.shape[1]),
        NULL, NULL,
    )
    job.objectives.designs = Designs(matrix(F, n, ANY), F.shape[1], NULL, NULL, NULL)
    cells, job.most, job.n_vital = quotas
    data_of(cells, cnp.NPY_INTP, 1, n, ANY)
    job.cells, job.worth = row_numbers(cells, MOST_ROWS), vector(worth, n)
    for row in range(n):
        job.n_cells = max(job.n_cells, job.cells[row] + 1)
    job.size, job.n_rows, job.bonus, job.tie = k, n, bonus, tie
    cdef cnp.ndarray members = new_vector(k, cnp.NPY_INTP), nearest = new_vector(k, cnp.NPY_DOUBLE)
    job.members, job.variables.nearest = <intp*>members.data, <double*>nearest.data
    if k > 0 and n:
        perform(lead_swaps, &job, 1, 0)
    return members[:min(job.size, n)], nearest[:min(job.size, n)]
