# Corners of boxes in objective space: lowering them, and finding one that covers a row.
#
# The corners are stored in tiles in k-d order, each tile with its highest value in every
# objective, so that a row is compared with few of them.
#
# Uses: base, geometry/kd_order, geometry/tiles

cdef enum:
    COVERS_PER_ITEM = 256

cdef struct Corners:
    Tiles tiles
    row_t* rows
    double* highest             # [tile][objective]

cdef struct Lowering:
    Corners corners
    double* values              # [corner][objective], changed in place
    const double* slopes
    const double* holders       # the objectives of the design that set each corner
    const double* F
    intp n_corners, n_rows, n_obj
    intp* winners

cdef struct Covering:
    Corners corners
    const double* values
    const double* F
    const double* unit
    intp n_corners, n_rows, n_obj
    intp* covers


@cython.callspec("INLINED")
cdef inline void bound_corners(const Corners* corners, intp tile) noexcept nogil:
    cdef intp m, n_obj = corners.tiles.n_var
    for m in range(n_obj):
        corners.highest[tile * n_obj + m] = greatest_of(
            tile_at(&corners.tiles, tile) + m * TILE, TILE
        )


cdef int open_corners(
    Team* team, Corners* corners, const double* values, intp n, intp n_obj
) except -1 nogil:
    cdef Designs source = Designs(values, n_obj, NULL, NULL, NULL)
    cdef KdOrder kd = kd_of_rows(values, n, n_obj, TILE)
    cdef intp tile
    corners.rows = every_row(team, n)
    kd_order(team, &kd, corners.rows)
    open_tiles(team, &corners.tiles, n, n_obj, 0)
    fill_tiles(team, &corners.tiles, &source, corners.rows)
    corners.highest = <double*>take(team, groups_of(n, TILE) * n_obj, sizeof(double))
    for tile in range(groups_of(n, TILE)):
        bound_corners(corners, tile)
    return 0


@cython.callspec("INLINED")
cdef inline uint32_t covering_lanes(
    const Corners* corners, intp tile, const double* f
) noexcept nogil:
    """A bit for each corner of the tile that is nowhere below `f`."""
    cdef intp m, lane, n_obj = corners.tiles.n_var
    cdef const double* column = tile_at(&corners.tiles, tile)
    cdef uint64_t lanes = UINT64_MAX >> (64 - min(<intp>TILE, corners.tiles.n - tile * TILE))
    cdef uint64_t above
    cdef bint possible = True
    for m in range(n_obj):
        possible &= f[m] <= corners.highest[tile * n_obj + m]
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


cdef inline bint lower_corner(const Lowering* job, intp corner, const double* f) noexcept nogil:
    """Slide the corner down its slopes until it meets `f`. Returns whether `f` now holds it."""
    cdef intp m, binding = -1, n_obj = job.n_obj, winner = job.winners[corner]
    cdef double* values = job.values + corner * n_obj
    cdef const double* slopes = job.slopes + corner * n_obj
    cdef const double* held = (
        job.F + winner * n_obj if winner >= 0 else job.holders + corner * n_obj
    )
    cdef double step = INFINITY, gain = 0
    for m in range(n_obj):
        if slopes[m] > 0:
            gain += (held[m] - f[m]) / slopes[m]
            if binding < 0 or (values[m] - f[m]) / slopes[m] < step:
                step, binding = (values[m] - f[m]) / slopes[m], m
    if binding < 0 or step == 0:
        return gain > 0
    for m in range(n_obj):
        if slopes[m] > 0:
            values[m] = greater(values[m] - step * slopes[m], f[m])
    # Whatever the rounding, `f` must not be below the corner in every objective.
    values[binding] = f[binding]
    return True


@cython.callspec("INLINED")
cdef inline void lower_tile(void* data, intp tile, int worker, bint wide) noexcept nogil:
    cdef const Lowering* job = <Lowering*>data
    cdef intp row, m, slot, corner, n_obj = job.n_obj
    cdef uint32_t lanes
    cdef bint changed
    for row in range(job.n_rows):
        lanes, changed = covering_lanes(&job.corners, tile, job.F + row * n_obj), False
        while lanes:
            slot = tile * TILE + lowest_bit(lanes)
            lanes &= lanes - 1
            corner = job.corners.rows[slot]
            if lower_corner(job, corner, job.F + row * n_obj):
                job.winners[corner], changed = row, True
                for m in range(n_obj):
                    tile_row(&job.corners.tiles, slot)[m * TILE] = job.values[corner * n_obj + m]
        if changed:
            bound_corners(&job.corners, tile)


cdef extern from *:
    "CDWU_LOOP(LOWER_TILE, lower_tile)"
    Loop LOWER_TILE


cdef int lead_lowering(Team* team, void* task) except -1 nogil:
    cdef Lowering* job = <Lowering*>task
    open_corners(team, &job.corners, job.values, job.n_corners, job.n_obj)
    return share(team, LOWER_TILE, job, groups_of(job.n_corners, TILE))


def lower_corners(
    cnp.ndarray corners not None, cnp.ndarray slopes not None, cnp.ndarray holders not None,
    cnp.ndarray F not None, int threads,
):
    """The corners, each slid down its slopes until no row of `F` is below it in every objective;
    and the row that now holds each, or -1. Among rows that touch a corner, the one with the least
    sum of objectives over slopes holds it."""
    cdef Lowering job
    job.F, job.n_rows, job.n_obj = matrix(F, ANY, ANY), len(F), F.shape[1]
    job.n_corners = len(corners)
    job.slopes = matrix(slopes, job.n_corners, job.n_obj)
    job.holders = matrix(holders, job.n_corners, job.n_obj)
    cdef cnp.ndarray lowered = corners.copy(), winners = new_vector(job.n_corners, cnp.NPY_INTP)
    job.values, job.winners = matrix(lowered, ANY, job.n_obj), <intp*>winners.data
    memset(job.winners, -1, job.n_corners * sizeof(intp))
    if job.n_corners:
        perform(lead_lowering, &job, threads, 0.25 * job.n_corners * job.n_rows * job.n_obj)
    return lowered, winners


@cython.callspec("INLINED")
cdef inline void cover_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Covering* job = <Covering*>data
    cdef intp row, tile, m, corner, best, n_obj = job.n_obj
    cdef const double* f
    cdef uint32_t lanes
    cdef double slack, most
    for row in range(item * COVERS_PER_ITEM, min((item + 1) * COVERS_PER_ITEM, job.n_rows)):
        f, best, most = job.F + row * n_obj, -1, -1
        for tile in range(groups_of(job.n_corners, TILE)):
            lanes = covering_lanes(&job.corners, tile, f)
            while lanes:
                corner, slack = job.corners.rows[tile * TILE + lowest_bit(lanes)], INFINITY
                lanes &= lanes - 1
                for m in range(n_obj):
                    slack = lesser((job.values[corner * n_obj + m] - f[m]) * job.unit[m], slack)
                if slack > most or (slack == most and corner < best):
                    best, most = corner, slack
        job.covers[row] = best


cdef extern from *:
    "CDWU_LOOP(COVER_ROWS, cover_rows)"
    Loop COVER_ROWS


cdef int lead_covering(Team* team, void* task) except -1 nogil:
    cdef Covering* job = <Covering*>task
    open_corners(team, &job.corners, job.values, job.n_corners, job.n_obj)
    return share(team, COVER_ROWS, job, groups_of(job.n_rows, COVERS_PER_ITEM))


def find_covers(
    cnp.ndarray corners not None, cnp.ndarray F not None, cnp.ndarray unit not None, int threads
):
    """For each row of `F`, a corner that is nowhere below it, or -1. Of several, it is the first
    whose least excess over the row, times `unit`, is the greatest."""
    cdef Covering job
    job.F, job.n_rows, job.n_obj = matrix(F, ANY, ANY), len(F), F.shape[1]
    job.values, job.n_corners = matrix(corners, ANY, job.n_obj), len(corners)
    job.unit = vector(unit, job.n_obj)
    cdef cnp.ndarray covers = new_vector(job.n_rows, cnp.NPY_INTP)
    job.covers = <intp*>covers.data
    memset(job.covers, -1, job.n_rows * sizeof(intp))
    if job.n_corners:
        perform(lead_covering, &job, threads, 0.25 * job.n_corners * job.n_rows * job.n_obj)
    return covers


cdef struct Pairing:
    KdOrder kd
    intp* order


cdef int lead_pairing(Team* team, void* task) except -1 nogil:
    cdef Pairing* job = <Pairing*>task
    cdef row_t* rows = every_row(team, job.kd.n)
    cdef intp i
    kd_order(team, &job.kd, rows)
    for i in range(job.kd.n):
        job.order[i] = rows[i]
    return 0


def pair_neighbours(cnp.ndarray F not None, int threads):
    """An order of the rows in which each two in turn share a cell of a k-d tree."""
    cdef cnp.ndarray order = new_vector(len(F), cnp.NPY_INTP)
    cdef Pairing job = Pairing(
        kd_of_rows(matrix(F, ANY, ANY), len(F), F.shape[1], 2), <intp*>order.data
    )
    perform(lead_pairing, &job, threads, 300.0 * len(F))
    return order
