# Stable sorting, and selection of the smallest few.
#
# Uses: base/primitives, base/variants, base/team

cdef struct Item:
    double key
    row_t row
    row_t slot

cdef enum:
    INSERTION_SORT_ITEMS = 24
    MOST_BUCKETS = 2048
    # Two levels split by value; each later one removes five or more of a key's 64 bits.
    VALUE_LEVELS = 2
    SORT_LEVELS = 17
    BUCKETS_PER_ITEM = 32

cdef struct Sorter:
    Item* items
    Item* spare
    row_t* ends          # bucket ends: for each worker, for each level
    intp level_size
    intp n_buckets


@cython.callspec("INLINED")
cdef inline void insertion_sort(const Item* source, Item* target, intp n) noexcept nogil:
    """`source` may be `target`."""
    cdef intp i, at
    cdef Item item
    for i in range(n):
        item = source[i]
        at = i
        while at > 0 and target[at - 1].key > item.key:
            target[at] = target[at - 1]
            at -= 1
        target[at] = item


cdef intp scatter(Item* items, Item* target, intp n, row_t* ends, int level) noexcept nogil:
    """Deal items into ordered buckets. Returns how many, or 0 if already in order."""
    cdef intp i, bucket, n_buckets = min(2 * n, <intp>MOST_BUCKETS)
    cdef double low = items[0].key, high = low, scale
    cdef bint disordered = False
    for i in range(1, n):
        disordered |= items[i].key < items[i - 1].key
        low = lesser(items[i].key, low)
        high = greater(items[i].key, high)
    if not disordered:
        return 0
    cdef uint64_t base = <uint64_t>ordered_bits(low + 0.0)
    cdef int shift
    scale = (n_buckets - 1) / (high - low)
    memset(ends, 0, n_buckets * sizeof(row_t))
    if level < VALUE_LEVELS and 0 < scale < INFINITY:
        for i in range(n):
            items[i].slot = <row_t>((items[i].key - low) * scale)
            ends[items[i].slot] += 1
    else:
        # Adding 0.0 turns -0.0 into 0.0, which must tie with it.
        shift = highest_bit(<uint64_t>ordered_bits(high + 0.0) - base)
        shift = max(0, shift + 1 - highest_bit(n_buckets))
        for i in range(n):
            items[i].slot = <row_t>((<uint64_t>ordered_bits(items[i].key + 0.0) - base) >> shift)
            ends[items[i].slot] += 1
    cdef row_t start = 0, size
    for bucket in range(n_buckets):
        size = ends[bucket]
        ends[bucket] = start
        start += size
    for i in range(n):
        bucket = items[i].slot
        target[ends[bucket]] = items[i]
        ends[bucket] += 1
    return n_buckets


cdef void sort_range(Item* items, Item* spare, intp n, row_t* ends, int level) noexcept nogil:
    if n <= INSERTION_SORT_ITEMS:
        insertion_sort(items, items, n)
        return
    cdef intp n_buckets = scatter(items, spare, n, ends, level)
    cdef intp start = 0, size
    if n_buckets == 0:
        return
    # A bucket is large exactly when it also holds the item that many places on.
    while start + INSERTION_SORT_ITEMS < n:
        if spare[start].slot == spare[start + INSERTION_SORT_ITEMS].slot:
            size = ends[spare[start].slot] - start
            sort_range(spare + start, items + start, size, ends + n_buckets, level + 1)
            start += size
        else:
            start += 1
    insertion_sort(spare, items, n)


@cython.callspec("INLINED")
cdef inline void sort_buckets(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Sorter* sorter = <Sorter*>data
    cdef intp bucket, start, size, first = item * BUCKETS_PER_ITEM
    cdef row_t* ends = sorter.ends + (1 + worker * SORT_LEVELS) * sorter.level_size
    for bucket in range(first, min(first + BUCKETS_PER_ITEM, sorter.n_buckets)):
        start = sorter.ends[bucket - 1] if bucket else 0
        size = sorter.ends[bucket] - start
        sort_range(sorter.spare + start, sorter.items + start, size, ends, 1)
        memcpy(sorter.items + start, sorter.spare + start, size * sizeof(Item))


cdef extern from *:
    "CDWU_LOOP(SORT_BUCKETS, sort_buckets)"
    Loop SORT_BUCKETS


cdef int open_sorter(Team* team, Sorter* sorter, intp capacity) except -1 nogil:
    sorter.items = <Item*>take(team, capacity, sizeof(Item))
    sorter.spare = <Item*>take(team, capacity, sizeof(Item))
    sorter.level_size = min(2 * capacity, <intp>MOST_BUCKETS)
    sorter.ends = <row_t*>take(team, (1 + team.size * SORT_LEVELS) * sorter.level_size, 4)
    return 0


cdef int sort_items(Team* team, Sorter* sorter, intp start, intp n) except -1 nogil:
    """Sort `n` of the sorter's items by key, keeping ties in order. Overwrites `slot`."""
    cdef Sorter part = sorter[0]
    part.items += start
    if n < 8 * MOST_BUCKETS:
        sort_range(part.items, part.spare, n, part.ends, 0)
        return 0
    check_signals(team)
    part.n_buckets = scatter(part.items, part.spare, n, part.ends, 0)
    return share(team, SORT_BUCKETS, &part, groups_of(part.n_buckets, BUCKETS_PER_ITEM))


@cython.callspec("INLINED")
cdef inline bint precedes(Item a, Item b) noexcept nogil:
    return (a.key < b.key) | ((a.key == b.key) & (a.row < b.row))


cdef void partition_at(Item* items, intp n, intp nth) noexcept nogil:
    """Put the item that sorts `nth` by (key, row) in its place, with the earlier ones before it."""
    cdef intp low = 0, high = n, i, split, a, b, c
    cdef uint64_t bits
    cdef Item pivot, item
    cdef bint earlier
    while high - low > 1:
        bits = draw(low, high)
        a = low + below(bits, high - low)
        b = low + below(bits >> 32, high - low)
        c = (low + high) // 2
        if precedes(items[a], items[b]) != precedes(items[a], items[c]):
            c = a
        elif precedes(items[b], items[a]) != precedes(items[b], items[c]):
            c = b
        pivot = items[c]
        items[c] = items[high - 1]
        split = low
        # Swapping always, and advancing by the comparison, leaves no branch to mispredict.
        for i in range(low, high - 1):
            item = items[i]
            earlier = precedes(item, pivot)
            items[i] = items[split]
            items[split] = item
            split += earlier
        items[high - 1] = items[split]
        items[split] = pivot
        if split == nth:
            return
        if split < nth:
            low = split + 1
        else:
            high = split
