# Nearest-neighbour distances, for uniformity (Eq. 4) and IGD.
#
# Uses: base, geometry/kd_order, geometry/tiles

cdef enum:
    QUERIES_PER_ITEM = 32

cdef struct Nearest:
    Designs points
    intp n_points
    const double* queries    # NULL: each point looks for its nearest other point
    intp n_queries
    bint closest_only        # only the smallest result needs to be right
    double* distances
    Tiles tiles
    Boxes boxes
    row_t* rows
    double* closest          # squared, for each thread
    double* scratch          # a scaled query, for each thread


@cython.callspec("INLINED")
cdef inline double box_gap_squared(const Nearest* job, intp node, const double* x) noexcept nogil:
    """Rounding is monotonic, so this never exceeds the computed square for a row in the box."""
    cdef intp j, n_var = job.tiles.n_var
    cdef double gap, total = 0
    for j in range(n_var):
        gap = greater(job.boxes.low[node * n_var + j] - x[j], 0.0)
        gap = greater(x[j] - job.boxes.high[node * n_var + j], gap)
        total += gap * gap
    return total


@cython.callspec("INLINED")
cdef inline double nearest_squared(
    const Nearest* job, const double* x, intp itself, double best
) noexcept nogil:
    cdef Branch[SEARCH_DEPTH] stack
    cdef Branch branch, left, right
    cdef double[TILE] squares
    cdef intp tile, lane, middle, depth = 1
    cdef int64_t least, slot
    # Testing a box costs about as much as scanning a tile, more so with many variables.
    cdef intp scanned_tiles = 1 + job.tiles.n_var // 4
    stack[0] = Branch(0, 0, groups_of(job.n_points, TILE), 0)
    while depth:
        depth -= 1
        branch = stack[depth]
        if branch.bound >= best:
            continue
        if branch.last - branch.first <= scanned_tiles:
            least = <int64_t>bits_of(best)
            for tile in range(branch.first, branch.last):
                squares_to_tile(&job.tiles, tile, x, 1, squares)
                for lane in range(TILE):
                    slot = tile * TILE + lane
                    least = min(least, <int64_t>bits_of(squares[lane])
                                | (-<int64_t>((slot == itself) | (slot >= job.n_points))
                                   & INT64_MAX))
            best = double_of(least)
            continue
        middle = (branch.first + branch.last) // 2
        left = Branch(branch.node + 1, branch.first, middle, 0)
        right = Branch(right_child(branch.node, branch.first, branch.last), middle, branch.last, 0)
        left.bound = box_gap_squared(job, left.node, x)
        right.bound = box_gap_squared(job, right.node, x)
        if left.bound > right.bound:
            left, right = right, left
        stack[depth], stack[depth + 1] = right, left
        depth += 2
    return best


@cython.callspec("INLINED")
cdef inline void find_nearest(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Nearest* job = <Nearest*>data
    cdef intp i, row, n_var = job.tiles.n_var
    cdef Designs queries = job.points
    cdef double* closest = job.closest + worker * LINE_DOUBLES
    cdef double* x = job.scratch + worker * (n_var + LINE_DOUBLES)
    cdef double square
    if job.queries != NULL:
        queries.X = job.queries
    for i in range(item * QUERIES_PER_ITEM, min((item + 1) * QUERIES_PER_ITEM, job.n_queries)):
        row = i if job.queries != NULL else job.rows[i]
        copy_scaled(&queries, row, x)
        square = nearest_squared(job, x, -1 if job.queries != NULL else i, closest[0])
        job.distances[row] = sqrt(square)
        if job.closest_only:
            closest[0] = square


cdef extern from *:
    "CDWU_LOOP(FIND_NEAREST, find_nearest)"
    Loop FIND_NEAREST


cdef int lead_nearest(Team* team, void* task) except -1 nogil:
    cdef Nearest* job = <Nearest*>task
    cdef intp i, n = job.n_points, n_var = job.points.n_var
    cdef KdOrder kd = kd_of_rows(job.points.X, n, n_var, TILE)
    kd.divisor, job.rows = job.points.divisor, every_row(team, n)
    kd_order(team, &kd, job.rows)
    open_tiles(team, &job.tiles, n, n_var, 0)
    fill_tiles(team, &job.tiles, &job.points, job.rows)
    build_boxes(team, &job.tiles, &job.boxes)
    job.closest = <double*>take(team, team.size * LINE_DOUBLES, sizeof(double))
    job.scratch = <double*>take(team, team.size * (n_var + LINE_DOUBLES), sizeof(double))
    for i in range(team.size):
        job.closest[i * LINE_DOUBLES] = INFINITY
    return share(team, FIND_NEAREST, job, groups_of(job.n_queries, QUERIES_PER_ITEM))


def nearest_distances(
    cnp.ndarray points not None, cnp.ndarray queries, int threads, bint closest_only=False,
    cnp.ndarray divisor=None,
):
    """Each query's distance to the nearest point; with no queries, each point's to another.

    With `closest_only`, only the minimum of the result means anything.
    """
    cdef Nearest job
    job.points = Designs(matrix(points, ANY, ANY), points.shape[1], NULL, NULL, NULL)
    job.points.divisor = optional_vector(divisor, job.points.n_var)
    job.n_points, job.closest_only = len(points), closest_only
    if job.n_points == 0:
        raise ValueError("there is no point to measure a distance to")
    job.queries = NULL if queries is None else matrix(queries, ANY, job.points.n_var)
    job.n_queries = job.n_points if queries is None else len(queries)
    cdef cnp.ndarray distances = new_vector(job.n_queries, cnp.NPY_DOUBLE)
    job.distances = <double*>distances.data
    perform(lead_nearest, &job, threads, 100.0 * (job.n_points + job.n_queries) * job.points.n_var)
    return distances


def distances_from(cnp.ndarray points not None, cnp.ndarray x not None, cnp.ndarray divisor):
    """Each point's distance from `x`, which takes less time than a search for the nearest."""
    cdef const double* rows = matrix(points, ANY, ANY)
    cdef intp i, j, n_var = points.shape[1]
    cdef const double* centre = vector(x, n_var)
    cdef const double* unit = optional_vector(divisor, n_var)
    cdef cnp.ndarray distances = new_vector(len(points), cnp.NPY_DOUBLE)
    cdef double gap, total
    for i in range(len(points)):
        total = 0
        for j in range(n_var):
            gap = rows[i * n_var + j] - centre[j]
            if is_label(unit, j):
                gap = gap != 0
            if unit != NULL:
                gap /= unit[j]
            total += gap * gap
        (<double*>distances.data)[i] = sqrt(total)
    return distances
