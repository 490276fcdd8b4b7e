# Band's reference lines: lowering their corners, and finding the line that is nearest to a row.
#
# The lines are stored in tiles, each with its highest value in every objective, so that a row is
# compared with few of them. That works best if they come in the order of `neighbour_order`.
#
# Uses: base, geometry/kd_order, geometry/cone, geometry/tiles

cdef enum:
    MATCHES_PER_ITEM = 256

cdef struct LineTiles:
    Tiles tiles
    double* highest             # [tile][objective]

cdef struct Lowering:
    LineTiles reach             # the corners, raised by the round-off
    double* corners             # [line][objective], changed in place
    const double* slopes
    const double* anchors
    const double* round_off
    const double* F
    intp n_lines, n_rows, n_obj
    intp* holders

cdef struct Matching:
    LineTiles bases, weights
    const double* base_values
    const double* weight_values
    const double* anchors
    const double* round_off
    const double* F
    intp n_lines, n_rows, n_obj
    double* least_weights       # [tile][objective]
    intp* lines
    double* lags
    cnp.npy_bool* is_behind


@cython.callspec("INLINED")
cdef inline void bound_tile(const LineTiles* lines, intp tile) noexcept nogil:
    cdef intp m, n_obj = lines.tiles.n_var
    for m in range(n_obj):
        lines.highest[tile * n_obj + m] = greatest_of(tile_at(&lines.tiles, tile) + m * TILE, TILE)


cdef int open_lines(
    Team* team, LineTiles* lines, const double* values, intp n, intp n_obj
) except -1 nogil:
    cdef Designs source = Designs(values, n_obj, NULL, NULL, NULL)
    open_tiles(team, &lines.tiles, n, n_obj, 0)
    fill_tiles(team, &lines.tiles, &source, every_row(team, n))
    lines.highest = <double*>take(team, groups_of(n, TILE) * n_obj, sizeof(double))
    return 0


@cython.callspec("INLINED")
cdef inline uint32_t covering_lanes(
    const LineTiles* lines, intp tile, const double* f
) noexcept nogil:
    """A bit for each line of the tile whose values are nowhere below `f`."""
    cdef intp m, lane, n_obj = lines.tiles.n_var
    cdef const double* column = tile_at(&lines.tiles, tile)
    cdef uint64_t lanes = UINT64_MAX >> (64 - min(<intp>TILE, lines.tiles.n - tile * TILE))
    cdef uint64_t above
    cdef bint possible = True
    for m in range(n_obj):
        possible &= f[m] <= lines.highest[tile * n_obj + m]
    if not possible:
        return 0
    for m in range(n_obj):
        above = 0
        for lane in range(TILE):
            above |= <uint64_t>(f[m] <= column[m * TILE + lane]) << lane
        lanes &= above
        if lanes == 0:
            break
    return <uint32_t>lanes


cdef inline void lower_corner(const Lowering* job, intp line, intp row) noexcept nogil:
    """Slide the corner down its slopes until it meets the row, which may then become the anchor."""
    cdef intp m, binding = -1, n_obj = job.n_obj, holder = job.holders[line]
    cdef double* corner = job.corners + line * n_obj
    cdef const double* f = job.F + row * n_obj
    cdef const double* slopes = job.slopes + line * n_obj
    cdef const double* held = (
        job.anchors + line * n_obj if holder == line else job.F + (holder - job.n_lines) * n_obj
    )
    cdef double step = 0, gain = 0
    cdef bint is_left_behind = False
    for m in range(n_obj):
        if slopes[m] > 0:
            gain += (held[m] - f[m]) / slopes[m]
            if binding < 0 or (corner[m] - f[m]) / slopes[m] < step:
                step, binding = (corner[m] - f[m]) / slopes[m], m
    if step > 0:
        for m in range(n_obj):
            if slopes[m] > 0:
                corner[m] = greater(corner[m] - step * slopes[m], f[m])
        # Whatever the rounding, `f` must not be below the corner in every objective.
        corner[binding] = f[binding]
        for m in range(n_obj):
            is_left_behind |= held[m] > corner[m] + job.round_off[m]
    if is_left_behind or gain > 0:
        job.holders[line] = job.n_lines + row


@cython.callspec("INLINED")
cdef inline void lower_tile(void* data, intp tile, int worker, bint wide) noexcept nogil:
    cdef const Lowering* job = <Lowering*>data
    cdef double* columns = tile_at(&job.reach.tiles, tile)
    cdef intp row, m, lane, line, n_obj = job.n_obj
    cdef uint32_t lanes
    for m in range(n_obj):
        for lane in range(TILE):
            columns[m * TILE + lane] += job.round_off[m]
    bound_tile(&job.reach, tile)
    for row in range(job.n_rows):
        lanes = covering_lanes(&job.reach, tile, job.F + row * n_obj)
        if lanes == 0:
            continue
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            line = tile * TILE + lane
            lower_corner(job, line, row)
            for m in range(n_obj):
                columns[m * TILE + lane] = job.corners[line * n_obj + m] + job.round_off[m]
        bound_tile(&job.reach, tile)


cdef extern from *:
    "CDWU_LOOP(LOWER_TILE, lower_tile)"
    Loop LOWER_TILE


cdef int lead_lowering(Team* team, void* task) except -1 nogil:
    cdef Lowering* job = <Lowering*>task
    open_lines(team, &job.reach, job.corners, job.n_lines, job.n_obj)
    return share(team, LOWER_TILE, job, groups_of(job.n_lines, TILE))


def lower_corners(
    cnp.ndarray corners not None, cnp.ndarray slopes not None, cnp.ndarray anchors not None,
    cnp.ndarray F not None, cnp.ndarray round_off not None, int threads,
):
    """The corners, each slid down its slopes until no row of `F` is below it in every objective;
    and each line's anchor, as a row of `anchors` followed by `F`, or None if all stay. Of the rows
    that touch a corner but for round-off, the anchor has the least sum of objectives over slopes.
    """
    cdef Lowering job
    cdef intp line, n_changed = 0
    job.F, job.n_rows, job.n_obj = matrix(F, ANY, ANY), len(F), F.shape[1]
    job.n_lines, job.round_off = len(corners), vector(round_off, job.n_obj)
    job.slopes = matrix(slopes, job.n_lines, job.n_obj)
    job.anchors = matrix(anchors, job.n_lines, job.n_obj)
    cdef cnp.ndarray lowered = cnp.PyArray_Copy(corners)
    cdef cnp.ndarray holders = new_vector(job.n_lines, cnp.NPY_INTP)
    job.corners, job.holders = matrix(lowered, ANY, job.n_obj), <intp*>holders.data
    for line in range(job.n_lines):
        job.holders[line] = line
    if job.n_lines:
        perform(lead_lowering, &job, threads, 0.25 * job.n_lines * job.n_rows * job.n_obj)
    for line in range(job.n_lines):
        n_changed += job.holders[line] != line
    return lowered, holders if n_changed else None


@cython.callspec("INLINED")
cdef inline double least_lag_in(const Matching* job, intp tile, const double* f) noexcept nogil:
    """Rounding is monotonic, so this exceeds no lag that is computed for the tile."""
    cdef intp m, at = tile * job.n_obj
    cdef double lag = 0
    for m in range(job.n_obj):
        lag = greater((f[m] - job.bases.highest[at + m]) * job.least_weights[at + m], lag)
    return lag


@cython.callspec("INLINED")
cdef inline void match_in_tile(const Matching* job, intp tile, intp row) noexcept nogil:
    cdef const double* bases = tile_at(&job.bases.tiles, tile)
    cdef const double* weights = tile_at(&job.weights.tiles, tile)
    cdef double[TILE] lags
    cdef double value, least
    cdef intp m, lane, line
    cdef uint64_t lanes = 0
    for lane in range(TILE):
        lags[lane] = 0
    for m in range(job.n_obj):
        value = job.F[row * job.n_obj + m]
        for lane in range(TILE):
            lags[lane] = greater(
                (value - bases[m * TILE + lane]) * weights[m * TILE + lane], lags[lane]
            )
    least = least_of(lags, TILE)
    for lane in range(TILE):
        lanes |= <uint64_t>(lags[lane] == least) << lane
    line = tile * TILE + lowest_bit(lanes)
    if least < job.lags[row] or (least == job.lags[row] and line < job.lines[row]):
        job.lines[row], job.lags[row] = line, least


@cython.callspec("INLINED")
cdef inline void match_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Matching* job = <Matching*>data
    cdef intp row, tile, m, first, n_obj = job.n_obj, n_tiles = groups_of(job.n_lines, TILE)
    cdef const double* f
    cdef const double* anchor
    cdef double bound, least
    cdef bint is_nowhere_better, is_worse
    for row in range(item * MATCHES_PER_ITEM, min((item + 1) * MATCHES_PER_ITEM, job.n_rows)):
        f, first, least = job.F + row * n_obj, 0, INFINITY
        for tile in range(n_tiles):
            bound = least_lag_in(job, tile, f)
            first = tile if bound < least else first
            least = lesser(bound, least)
        job.lines[row], job.lags[row] = 0, INFINITY
        match_in_tile(job, first, row)
        for tile in range(n_tiles):
            if (tile != first) & (least_lag_in(job, tile, f) <= job.lags[row]):
                match_in_tile(job, tile, row)
        anchor, is_nowhere_better, is_worse = job.anchors + job.lines[row] * n_obj, True, False
        for m in range(n_obj):
            is_nowhere_better &= f[m] >= anchor[m] - job.round_off[m]
            is_worse |= f[m] > anchor[m] + job.round_off[m]
        job.is_behind[row] = is_nowhere_better & is_worse


cdef extern from *:
    "CDWU_LOOP(MATCH_ROWS, match_rows)"
    Loop MATCH_ROWS


cdef int lead_matching(Team* team, void* task) except -1 nogil:
    cdef Matching* job = <Matching*>task
    cdef intp tile, m, n_obj = job.n_obj, n_tiles = groups_of(job.n_lines, TILE)
    open_lines(team, &job.bases, job.base_values, job.n_lines, n_obj)
    open_lines(team, &job.weights, job.weight_values, job.n_lines, n_obj)
    job.least_weights = job.weights.highest
    for tile in range(n_tiles):
        bound_tile(&job.bases, tile)
        for m in range(n_obj):
            job.least_weights[tile * n_obj + m] = least_of(
                tile_at(&job.weights.tiles, tile) + m * TILE, TILE
            )
    return share(team, MATCH_ROWS, job, groups_of(job.n_rows, MATCHES_PER_ITEM))


def nearest_lines(
    cnp.ndarray bases not None, cnp.ndarray weights not None, cnp.ndarray anchors not None,
    cnp.ndarray F not None, cnp.ndarray round_off not None, int threads,
):
    """For each row of `F`: the first of the lines behind which it lags least; that lag; and
    whether the line's anchor dominates the row, with round-off as a tie. A lag is the greatest of
    (row - base) * weight over the objectives, or 0. Weights are positive and finite."""
    cdef Matching job
    job.F, job.n_rows, job.n_obj = matrix(F, ANY, ANY), len(F), F.shape[1]
    job.base_values, job.n_lines = matrix(bases, ANY, job.n_obj), len(bases)
    job.weight_values = matrix(weights, job.n_lines, job.n_obj)
    job.anchors = matrix(anchors, job.n_lines, job.n_obj)
    job.round_off = vector(round_off, job.n_obj)
    if job.n_lines == 0:
        raise ValueError("there is no line to measure a lag from")
    cdef cnp.ndarray lines = new_vector(job.n_rows, cnp.NPY_INTP)
    cdef cnp.ndarray lags = new_vector(job.n_rows, cnp.NPY_DOUBLE)
    cdef cnp.ndarray is_behind = new_vector(job.n_rows, cnp.NPY_BOOL)
    job.lines, job.lags = <intp*>lines.data, <double*>lags.data
    job.is_behind = <cnp.npy_bool*>is_behind.data
    perform(lead_matching, &job, threads, 0.25 * job.n_lines * job.n_rows * job.n_obj)
    return lines, lags, is_behind


def feasible_inside(cnp.ndarray F not None, cnp.ndarray violation not None, geometry):
    """The rows that are feasible and inside the cone."""
    cdef const double* values = matrix(F, ANY, ANY)
    cdef const double* violations = vector(violation, len(F))
    cdef intp row, count = 0, n_obj = F.shape[1]
    cdef cnp.ndarray chosen = new_vector(len(F), cnp.NPY_INTP)
    cdef intp* rows = <intp*>chosen.data
    cdef Cone cone
    read_cone(&cone, geometry, n_obj)
    for row in range(F.shape[0]):
        rows[count] = row
        count += violations[row] == 0 and excess_angle(&cone, values + row * n_obj) == 0
    return chosen[:count]


cdef struct Ordering:
    KdOrder kd
    intp* order


cdef int lead_ordering(Team* team, void* task) except -1 nogil:
    cdef Ordering* job = <Ordering*>task
    cdef row_t* rows = every_row(team, job.kd.n)
    cdef intp i
    kd_order(team, &job.kd, rows)
    for i in range(job.kd.n):
        job.order[i] = rows[i]
    return 0


def neighbour_order(cnp.ndarray F not None, bint in_pairs, int threads):
    """An order of the rows in which each pair, or else each tile, shares a cell of a k-d tree."""
    cdef cnp.ndarray order = new_vector(len(F), cnp.NPY_INTP)
    cdef Ordering job = Ordering(
        kd_of_rows(matrix(F, ANY, ANY), len(F), F.shape[1], 2 if in_pairs else TILE),
        <intp*>order.data,
    )
    perform(lead_ordering, &job, threads, 300.0 * len(F))
    return order
