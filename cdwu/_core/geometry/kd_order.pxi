# Order rows so that each run of `leaf_size` is a cell of a k-d tree. A node over leaves
# [first, last) splits at their midpoint, so the tree needs no storage.
#
# Uses: base

cdef enum:
    SPLIT_SAMPLE = 16
    SHARED_DEPTH = 6

cdef struct KdOrder:
    # Row i's value in column j is values[(i >> tile_bits) * stride + (j << tile_bits) + lane].
    const double* values
    intp stride
    int tile_bits
    intp n_columns
    const double* divisor    # of each column's spread, in choosing where to split; or NULL
    intp leaf_size
    intp n
    # One more column to split on, or NULL: the logarithm of a size by row. Doubling that size
    # counts as much as this distance.
    const double* size
    double per_doubling
    Item* items
    int depth


cdef inline KdOrder kd_of_rows(
    const double* values, intp n, intp n_columns, intp leaf_size
) noexcept nogil:
    return KdOrder(values, n_columns, 0, n_columns, NULL, leaf_size, n, NULL, 0, NULL, 0)


@cython.callspec("INLINED")
cdef inline double kd_value(const KdOrder* kd, intp row, intp column) noexcept nogil:
    cdef intp tile = row >> kd.tile_bits
    return kd.values[tile * kd.stride + ((column - tile) * (1 << kd.tile_bits)) + row]


cdef double spread_of_sizes(const KdOrder* kd, const intp* sample) noexcept nogil:
    """By the quartiles, as a few rows may be smaller than the rest by any factor."""
    cdef Item[SPLIT_SAMPLE] sizes
    cdef intp i
    for i in range(SPLIT_SAMPLE):
        sizes[i] = Item(<int64_t>bits_of(kd.size[sample[i]]) * 2.0 ** -52, 0, 0)
    insertion_sort(sizes, sizes, SPLIT_SAMPLE)
    cdef double doublings = sizes[3 * SPLIT_SAMPLE // 4].key - sizes[SPLIT_SAMPLE // 4].key
    return 0.5 * doublings * SPLIT_SAMPLE * kd.per_doubling


cdef void split_node(const KdOrder* kd, intp first, intp last) noexcept nogil:
    cdef Item* items = kd.items + first * kd.leaf_size
    cdef intp n = min(last * kd.leaf_size, kd.n) - first * kd.leaf_size
    cdef intp i, column, widest = 0
    cdef intp[SPLIT_SAMPLE] sample
    cdef double mean, spread, widest_spread = -1
    for i in range(SPLIT_SAMPLE):
        sample[i] = items[(2 * i + 1) * n // (2 * SPLIT_SAMPLE)].row
    for column in range(kd.n_columns):
        mean = spread = 0
        for i in range(SPLIT_SAMPLE):
            mean += kd_value(kd, sample[i], column)
        for i in range(SPLIT_SAMPLE):
            spread += fabs(kd_value(kd, sample[i], column) - mean / SPLIT_SAMPLE)
        if kd.divisor != NULL:
            spread /= kd.divisor[column]
        if spread > widest_spread:
            widest, widest_spread = column, spread
    if kd.size != NULL and spread_of_sizes(kd, sample) > widest_spread:
        for i in range(n):
            items[i].key = kd.size[items[i].row]
    else:
        for i in range(n):
            items[i].key = kd_value(kd, items[i].row, widest)
    partition_at(items, n, ((first + last) // 2 - first) * kd.leaf_size)


cdef void split_subtree(const KdOrder* kd, intp first, intp last) noexcept nogil:
    if last - first > 1:
        split_node(kd, first, last)
        split_subtree(kd, first, (first + last) // 2)
        split_subtree(kd, (first + last) // 2, last)


@cython.callspec("INLINED")
cdef inline void split_level(void* data, intp node, int worker, bint wide) noexcept nogil:
    cdef const KdOrder* kd = <KdOrder*>data
    cdef intp first = 0, last = groups_of(kd.n, kd.leaf_size)
    cdef int bit
    for bit in reversed(range(kd.depth)):
        if node >> bit & 1:
            first = (first + last) // 2
        else:
            last = (first + last) // 2
    if kd.depth == SHARED_DEPTH:
        split_subtree(kd, first, last)
    elif last - first > 1:
        split_node(kd, first, last)


cdef extern from *:
    "CDWU_LOOP(SPLIT_LEVEL, split_level)"
    Loop SPLIT_LEVEL


cdef int kd_order(Team* team, KdOrder* kd, row_t* rows) except -1 nogil:
    """Reorder `rows`."""
    cdef Mark mark = team.memory
    cdef intp i
    cdef int depth
    if kd.n <= kd.leaf_size:
        return 0
    kd.items = <Item*>take(team, kd.n, sizeof(Item))
    for i in range(kd.n):
        kd.items[i] = Item(0, rows[i], 0)
    for depth in range(SHARED_DEPTH + 1):
        if kd.leaf_size << depth < kd.n:
            kd.depth = depth
            share(team, SPLIT_LEVEL, kd, 1 << depth)
            check_signals(team)
    for i in range(kd.n):
        rows[i] = kd.items[i].row
    release(team, mark)
    return 0
