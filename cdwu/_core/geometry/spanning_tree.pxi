# The shortest tree that links all designs, and each design's nearest among a few.
#
# Both compare every pair, so they are for a sample of bounded size.
#
# Uses: base, geometry/tiles

cdef enum:
    LOOKUPS_PER_ITEM = 64

cdef struct SpanningTree:
    Designs designs    # IN
    intp n             # IN: one or more
    intp* links        # OUT (n - 1, 2): a row of the tree so far, and the row that joins it
    double* lengths    # OUT (n - 1,)

cdef struct RowLookup:
    Designs designs    # IN
    intp n             # IN: one or more
    Designs queries    # IN
    intp n_queries     # IN
    intp* nearest      # OUT (n_queries,)
    Tiles tiles
    double* scratch    # a scaled query, for each thread


cdef int lead_spanning_tree(Team* team, void* task) except -1 nogil:
    """Grow the tree from row 0, each time by the row that is nearest to it (Prim's algorithm)."""
    cdef SpanningTree* job = <SpanningTree*>task
    cdef Tiles tiles
    cdef intp link, tile, row, closest
    cdef intp n_tiles = groups_of(job.n, TILE)
    cdef intp newest = 0
    # By row: the squared distance to the newest row, that to the tree, and whose that is.
    cdef double* squares = <double*>take(team, n_tiles * TILE, sizeof(double))
    cdef double* to_tree = <double*>take(team, job.n, sizeof(double))
    cdef intp* anchor = <intp*>take_zeros(team, job.n, sizeof(intp))
    cdef char* is_linked = <char*>take_zeros(team, job.n, 1)
    open_tiles(team, &tiles, job.n, job.designs.n_var, 0)
    fill_tiles(team, &tiles, &job.designs, every_row(team, job.n))
    for row in range(job.n):
        to_tree[row] = INFINITY

    for link in range(job.n - 1):
        is_linked[newest] = True
        for tile in range(n_tiles):
            squares_to_tile(&tiles, tile, tile_row(&tiles, newest), TILE, squares + tile * TILE)
        closest = -1
        for row in range(job.n):
            if is_linked[row]:
                continue
            if squares[row] < to_tree[row]:
                to_tree[row] = squares[row]
                anchor[row] = newest
            if closest < 0 or to_tree[row] < to_tree[closest]:
                closest = row
        job.links[2 * link] = anchor[closest]
        job.links[2 * link + 1] = closest
        job.lengths[link] = sqrt(to_tree[closest])
        newest = closest
    return 0


def spanning_tree(cnp.ndarray points not None, cnp.ndarray divisor):
    """The links of a minimum spanning tree, (n - 1, 2), and their lengths.

    A link's first row is row 0, or the second row of an earlier link. Of rows that are equally
    near the tree the lowest joins, and it is linked to the one that joined first.
    """
    cdef SpanningTree job
    job.designs = Designs(matrix(points, ANY, ANY), points.shape[1], NULL, NULL, NULL)
    job.designs.divisor = optional_vector(divisor, points.shape[1])
    job.n = len(points)
    if job.n == 0:
        raise ValueError("there is no point to grow a tree from")
    cdef cnp.ndarray links = new_vector(2 * (job.n - 1), cnp.NPY_INTP)
    cdef cnp.ndarray lengths = new_vector(job.n - 1, cnp.NPY_DOUBLE)
    job.links = <intp*>links.data
    job.lengths = <double*>lengths.data
    perform(lead_spanning_tree, &job, 1, 0)
    return links.reshape(job.n - 1, 2), lengths


@cython.callspec("INLINED")
cdef inline void look_up_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Find the nearest row for each query of one item."""
    cdef const RowLookup* job = <RowLookup*>data
    cdef double[TILE] squares
    cdef double* x = job.scratch + worker * (job.designs.n_var + LINE_DOUBLES)
    cdef double least
    cdef intp query, tile, lane
    cdef intp first = item * LOOKUPS_PER_ITEM
    for query in range(first, min(first + LOOKUPS_PER_ITEM, job.n_queries)):
        copy_scaled(&job.queries, query, x)
        least = INFINITY
        job.nearest[query] = 0
        for tile in range(groups_of(job.n, TILE)):
            squares_to_tile(&job.tiles, tile, x, 1, squares)
            if least_of(squares, TILE) >= least:
                continue
            for lane in range(min(<intp>TILE, job.n - tile * TILE)):
                if squares[lane] < least:
                    least = squares[lane]
                    job.nearest[query] = tile * TILE + lane


cdef extern from *:
    "CDWU_LOOP(LOOK_UP_ROWS, look_up_rows)"
    Loop LOOK_UP_ROWS


cdef int lead_row_lookup(Team* team, void* task) except -1 nogil:
    cdef RowLookup* job = <RowLookup*>task
    cdef intp n_var = job.designs.n_var
    open_tiles(team, &job.tiles, job.n, n_var, 0)
    fill_tiles(team, &job.tiles, &job.designs, every_row(team, job.n))
    job.scratch = <double*>take(team, team.size * (n_var + LINE_DOUBLES), sizeof(double))
    return share(team, LOOK_UP_ROWS, job, groups_of(job.n_queries, LOOKUPS_PER_ITEM))


def nearest_rows(
    cnp.ndarray points not None, cnp.ndarray queries not None, cnp.ndarray divisor, int threads
):
    """For each query, the row of the nearest point. Ties go to the lowest row."""
    cdef RowLookup job
    job.designs = Designs(matrix(points, ANY, ANY), points.shape[1], NULL, NULL, NULL)
    job.designs.divisor = optional_vector(divisor, points.shape[1])
    job.n = len(points)
    if job.n == 0:
        raise ValueError("there is no point to measure a distance to")
    job.queries = job.designs
    job.queries.X = matrix(queries, ANY, points.shape[1])
    job.n_queries = len(queries)
    cdef cnp.ndarray nearest = new_vector(job.n_queries, cnp.NPY_INTP)
    job.nearest = <intp*>nearest.data
    perform(lead_row_lookup, &job, threads, <double>job.n * job.n_queries * points.shape[1])
    return nearest
