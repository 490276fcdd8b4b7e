# Start a thinning: make each contender a member, with a cell, a factor and a first neighbour.
# scores.pxi says what a member is judged by.
#
# Uses: base, coverage/cells, thinning/box_tree, thinning/neighbours, thinning/scores,
#   thinning/thinning, thinning/candidates

# A row whose lag counts as this much weight does not cover its cell.
cdef double COVERING_LAG = 0.25


cdef inline double lag_weight(const Generation* job, intp row) noexcept nogil:
    """Return the weight that a row's lag counts as, lag_rate * lag."""
    return job.lag_rate * value_or_zero(job.lags, job.outcome[row])


cdef inline bint covers_cell(const Generation* job, intp row) noexcept nogil:
    """Return whether a row is on the front and lags little. Only such rows are cells' centres.

    A row that lags far behind would otherwise be a cell of its own, and never be dropped.
    """
    return is_on_front(job, row) & (lag_weight(job, row) < COVERING_LAG)


cdef inline intp list_covering_first(
    const Generation* job,    # IN
    const row_t* rows,        # IN (n,)
    intp n,
    row_t* listed,            # OUT (n + 1,)
) noexcept nogil:
    """List the rows that cover their cells and then the others. Return how many cover."""
    cdef intp n_covering = 0
    cdef intp i
    for i in range(n):
        listed[n_covering] = rows[i]
        n_covering += covers_cell(job, rows[i])
    cdef intp n_listed = n_covering
    for i in range(n):
        listed[n_listed] = rows[i]
        n_listed += not covers_cell(job, rows[i])
    return n_covering


cdef int fill_cells(
    Team* team,
    const Generation* job,    # IN
    Thinning* thinning,       # IN/OUT all that goes by cell, from zeros; OUT cell_limit
    const row_t* rows,        # IN (n,)
    intp n,
    row_t* cell_by_row,       # OUT (job.n,)
) except -1 nogil:
    """Split the front into cells, give each listed row its cell, and count what each holds."""
    cdef row_t* listed = <row_t*>take(team, n + 1, sizeof(row_t))
    cdef intp n_covering = list_covering_first(job, rows, n, listed)
    cdef intp n_wanted = 1
    if job.tuning.cell_shares:
        n_wanted = cells_for(job.k)
    cdef Cells cells
    cells.F = job.rounded
    cells.n_obj = job.n_obj
    cells.rows = listed
    cells.n = n
    cells.n_front = max(1, n_covering)
    split_into_cells(team, &cells, n_wanted)

    cdef row_t cell
    cdef intp i
    for i in range(n):
        cell = cells.cell[i]
        cell_by_row[listed[i]] = cell
        thinning.n_in_cell[cell] += 1
        thinning.n_covering[cell] += i < n_covering
    # A cell's share is k / count. A single cell is never crowded.
    thinning.cell_limit = n
    if cells.count > 1:
        thinning.cell_limit = job.tuning.cell_shares * job.k / cells.count
    for i in range(cells.count):
        update_cell_factor(thinning, i)
    return 0


cdef row_t* count_holders(
    Team* team,
    const Generation* job,    # IN outcome
    const row_t* rows,        # IN (n,)
    intp n,
) except NULL nogil:
    """Return, by outcome, how many of the listed rows have it."""
    cdef row_t* n_holders = <row_t*>take_zeros(team, job.n, sizeof(row_t))
    cdef intp i
    for i in range(n):
        n_holders[job.outcome[rows[i]]] += 1
    return n_holders


cdef inline double scale_of_weights(
    const Generation* job,    # IN weight
    const row_t* rows,        # IN (n,)
    intp n,
) noexcept nogil:
    """Return min(1, heaviest_weight / the largest weight of the listed rows)."""
    cdef double largest = job.tuning.heaviest_weight
    cdef intp i
    for i in range(n):
        largest = greater(largest, job.weight[rows[i]])
    if largest < INFINITY:
        return job.tuning.heaviest_weight / largest
    return 1


cdef inline int32_t carried_bound(
    const Generation* job,       # IN old_isolation
    const Thinning* thinning,    # IN
    const Member* member,        # IN
    intp row,                    # a survivor of the last generation
) noexcept nogil:
    """Return the bits of a survivor's old isolation if that can spare it a search, or else 0.

    The old isolation bounds its distance to the other survivors, but a child may be nearer. Every
    child is searched, so for a survivor and a child at a squared distance d,

        the child's score <= d / the child's factor <= d.

    If the survivor's factor is 1, its own score for that pair would be d. So the child comes up no
    later, and `settle_pair` weighs the two. With a larger factor, the survivor might have had to go
    sooner, so it is searched. So is a twin, as twins are dropped first, whatever their neighbours.
    """
    cdef bint has_factor_1 = member.own_factor * thinning.cell_factor[member.cell] == 1
    cdef bint has_no_twin = thinning.n_holders[member.outcome] == 1
    # Without the sign bit, and by a mask rather than a branch.
    cdef int32_t mask = INT32_MAX * (has_factor_1 & has_no_twin)
    return bits_of_float(<float>job.old_isolation[row]) & mask


cdef inline void describe_members(
    const Generation* job,       # IN
    Thinning* thinning,          # IN tree, n_holders, cell_factor; OUT members
    const row_t* cell_by_row,    # IN (job.n,)
) noexcept nogil:
    """Fill in the member of each slot. No neighbour is known yet, at most a bound."""
    cdef const row_t* rows = thinning.tree.rows
    cdef intp n = thinning.tree.n
    cdef double weight_scale = scale_of_weights(job, rows, n)
    cdef Member* member
    cdef double divisor
    cdef intp slot, row
    for slot in range(n):
        row = rows[slot]
        # Of the distance. Isolation is a square, so the factor is too.
        divisor = 1 + job.weight[row] * weight_scale + lag_weight(job, row)
        member = thinning.members + slot
        member.covers = covers_cell(job, row)
        member.on_front = is_on_front(job, row)
        member.cell = cell_by_row[row]
        member.outcome = job.outcome[row]
        member.own_factor = divisor * divisor
        member.nearest = Neighbour(square_bits=0, slot=NO_SLOT)
        if row < job.n_old:
            member.nearest.square_bits = carried_bound(job, thinning, member, row)


cdef int start_thinning(
    Team* team,
    const Generation* job,    # IN
    Thinning* thinning,       # OUT
    row_t* rows,              # IN/OUT (n,) reordered, so that a row's place is its slot
    intp n,
) except -1 nogil:
    """Make the listed rows the members of a thinning that is ready for `drop_members`."""
    cdef row_t* cell_by_row = <row_t*>take(team, job.n, sizeof(row_t))
    memset(thinning, 0, sizeof(Thinning))
    fill_cells(team, job, thinning, rows, n, cell_by_row)
    thinning.n_holders = count_holders(team, job, rows, n)
    thinning.is_kept = job.is_kept
    thinning.looks_past_pair = job.tuning.looks_past_pair
    thinning.members = <Member*>take(team, n, sizeof(Member))
    thinning.queue = <Entry*>take(team, 2 * n, sizeof(Entry))
    build_box_tree(team, &thinning.tree, &job.designs, rows, n)
    describe_members(job, thinning, cell_by_row)
    return find_first_neighbours(team, thinning)
