# How much two plans differ: a share from 0 to 1, which they add to two designs' squared distance.
#
#   BY_PAIRS      for orders, the share of pairs of items that are in opposite order
#   BY_LEGS       for tours, the share of one's legs that the other lacks
#   BY_AMOUNTS    sum(|a / sum(a) - b / sum(b)|) / 2. For mixtures that is the share that must be
#                 moved, and for subsets the share of the larger one's members that the other lacks.
#
# The kernels that select take points. For the plans of one table there are *exact points*: its
# matrix of 1 - share is positive semidefinite for all three measures, so it is L L' for some L
# (Cholesky), and the rows of L / sqrt(2) are sqrt(share) apart. A search cannot afford those in
# each generation, and uses sketches.pxi.
#
# Uses: base, plans/orders

cdef enum:
    BY_PAIRS
    BY_LEGS
    BY_AMOUNTS

# The factorisation ends when no point lacks more than this of its squared length, which is 1.
cdef double LEAST_PIVOT = 1e-13

cdef struct Comparing:
    int measure
    const double* X    # IN (n, width)
    intp n
    intp width
    row_t* orders      # (n, width) for orders and tours
    row_t* places
    double* totals     # (n,) for amounts
    double* shares     # OUT (n, n)


cdef double share_of_pairs(
    const row_t* order, const row_t* places, intp n, row_t* tree
) noexcept nogil:
    """Count the items that come earlier in one order and later in the other, in a Fenwick tree."""
    cdef int64_t n_opposite = 0
    cdef intp k, node
    memset(tree, 0, (n + 1) * sizeof(row_t))
    for k in range(n):
        n_opposite += k
        node = places[order[k]]
        while node:
            n_opposite -= tree[node]
            node &= node - 1
        node = places[order[k]] + 1
        while node <= n:
            tree[node] += 1
            node += node & -node
    return n_opposite / greater(0.5 * n * (n - 1), 1.0)


cdef double share_of_legs(const row_t* order, const row_t* places, intp n) noexcept nogil:
    cdef intp n_lacking = 0
    cdef intp previous = places[order[n - 1]]
    cdef intp k, apart
    for k in range(n):
        apart = max(places[order[k]] - previous, previous - places[order[k]])
        n_lacking += (apart != 1) & (apart != n - 1)
        previous = places[order[k]]
    return <double>n_lacking / n


cdef double share_of_amounts(const Comparing* job, intp a, intp b) noexcept nogil:
    """Return half of the summed differences, which unlike 1 - sum(min) is exactly 0 for copies."""
    if job.totals[a] <= 0 or job.totals[b] <= 0:
        return job.totals[a] != job.totals[b]
    cdef double per_a = 1 / job.totals[a]
    cdef double per_b = 1 / job.totals[b]
    cdef double moved = 0
    cdef intp k
    for k in range(job.width):
        moved += fabs(job.X[a * job.width + k] * per_a - job.X[b * job.width + k] * per_b)
    return lesser(moved / 2, 1.0)


cdef int lead_comparing(Team* team, void* task) except -1 nogil:
    cdef Comparing* job = <Comparing*>task
    cdef intp width = job.width
    cdef row_t* tree = <row_t*>take(team, width + 1, sizeof(row_t))
    cdef double differing
    cdef intp a, b, k
    job.orders = <row_t*>take(team, job.n * width, sizeof(row_t))
    job.places = <row_t*>take(team, job.n * width, sizeof(row_t))
    job.totals = <double*>take_zeros(team, job.n, sizeof(double))
    for a in range(job.n):
        if job.measure == BY_AMOUNTS:
            for k in range(width):
                job.totals[a] += job.X[a * width + k]
        else:
            read_order(job.X + a * width, width, job.orders + a * width, job.places + a * width)
        job.shares[a * job.n + a] = 0
        for b in range(a):
            if job.measure == BY_PAIRS:
                differing = share_of_pairs(
                    job.orders + a * width, job.places + b * width, width, tree
                )
            elif job.measure == BY_LEGS:
                differing = share_of_legs(job.orders + a * width, job.places + b * width, width)
            else:
                differing = share_of_amounts(job, a, b)
            job.shares[a * job.n + b] = differing
            job.shares[b * job.n + a] = differing
        check_signals(team)
    return 0


def plan_differences(cnp.ndarray X not None, int measure):
    """Return the share by which each two of n plans differ, (n, n)."""
    cdef Comparing job
    job.measure = measure
    job.X = matrix(X, ANY, ANY)
    job.n = X.shape[0]
    job.width = X.shape[1]
    cdef cnp.ndarray shares = new_matrix(job.n, job.n)
    job.shares = <double*>shares.data
    perform(lead_comparing, &job, 1, 0)
    return shares


cdef intp factorise_shares(
    const double* shares,    # IN (n, n)
    intp n,
    double* columns,         # OUT (n, n) a column of L in each row, up to the rank
    double* lacking,         # OUT (n,) room to work in
) noexcept nogil:
    """Find L column by column, each for the point that lacks most. Return the rank.

    Every point's values come from one formula, so that copies get the same bits.
    """
    cdef double* column
    cdef const double* earlier
    cdef double root, factor
    cdef intp rank, pivot, row, k
    for row in range(n):
        lacking[row] = 1
    for rank in range(n):
        pivot = 0
        for row in range(n):
            if lacking[row] > lacking[pivot]:
                pivot = row
        if not lacking[pivot] > LEAST_PIVOT:
            return rank
        column = columns + rank * n
        for row in range(n):
            column[row] = 1 - shares[pivot * n + row]
        for k in range(rank):
            earlier = columns + k * n
            factor = earlier[pivot]
            for row in range(n):
                column[row] -= factor * earlier[row]
        root = sqrt(lacking[pivot])
        for row in range(n):
            column[row] /= root
            lacking[row] -= column[row] * column[row]
    return n


def exact_points(cnp.ndarray shares not None):
    """Return n points, (n, rank), whose squared distances are the shares of `plan_differences`."""
    cdef intp n = len(shares)
    cdef const double* differences = matrix(shares, n, n)
    cdef cnp.ndarray room = new_matrix(n + 1, n)
    cdef double* columns = <double*>room.data
    cdef intp rank
    with nogil:
        rank = factorise_shares(differences, n, columns, columns + n * n)
    return (room[:rank].T * sqrt(0.5)).copy()
