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
    PIVOT_SAMPLE = 15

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


@cython.callspec("INLINED")
cdef inline intp move_earlier(Item* items, intp n, Item pivot, bint by_row_too) noexcept nogil:
    """Move the items before `pivot` to the front, and count them."""
    cdef Item* split = items
    cdef Item item
    cdef intp i
    cdef bint earlier
    # Swapping always, and advancing by the comparison, leaves no branch to mispredict.
    for i in range(n):
        earlier = precedes(items[i], pivot) if by_row_too else items[i].key < pivot.key
        memcpy(&item, items + i, sizeof(Item))
        memmove(items + i, split, sizeof(Item))
        memcpy(split, &item, sizeof(Item))
        split += earlier
    return split - items


cdef intp choose_pivot(const Item* items, intp n, intp nth) noexcept nogil:
    """From a sample, an item that is likely to leave `nth` in a small part."""
    cdef Item[PIVOT_SAMPLE] sample
    cdef uint64_t bits = draw(n, nth)
    cdef intp i, a = below(bits, n), b = below(bits >> 32, n), c = n // 2
    if n < 32 * PIVOT_SAMPLE:
        if precedes(items[a], items[b]) != precedes(items[a], items[c]):
            return a
        return b if precedes(items[b], items[a]) != precedes(items[b], items[c]) else c
    for i in range(PIVOT_SAMPLE):
        a = below(draw(bits, i), n)
        sample[i] = Item(items[a].key, items[a].row, <row_t>a)
    i = nth * (PIVOT_SAMPLE - 2) // n + 2 * (2 * nth < n)
    partition_at(sample, PIVOT_SAMPLE, i)
    return sample[i].slot


cdef void partition_at(Item* items, intp n, intp nth) noexcept nogil:
    """Put the item that sorts `nth` by (key, row) in its place, with the earlier ones before it."""
    cdef intp split, at
    cdef Item pivot
    cdef bint ties_abound = False
    while n > 1:
        at = choose_pivot(items, n, nth)
        pivot = items[at]
        items[at], items[n - 1] = items[n - 1], pivot
        # Keys alone compare faster, but then the pivot's place is not final.
        if n > 8 and not ties_abound:
            split = move_earlier(items, n, pivot, False)
            ties_abound = split == 0
        else:
            split = move_earlier(items, n - 1, pivot, True)
            items[n - 1], items[split] = items[split], pivot
            if split == nth:
                return
            split += split < nth
        if split <= nth:
            items, n, nth = items + split, n - split, nth - split
        else:
            n = split
