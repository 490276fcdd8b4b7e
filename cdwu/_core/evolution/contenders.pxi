# The best rows by a key, which alone may enter the max-min. A design that is far enough away
# would otherwise win it, however poor.
#
# Uses: base

cdef struct RowSet:
    const double* X
    const double* F
    intp n_var, n_obj
    row_t* slots    # a row plus 1, or 0 if free
    uint64_t mask


cdef int open_row_set(Team* team, RowSet* seen, intp capacity) except -1 nogil:
    seen.mask = (<uint64_t>4 << highest_bit(capacity | 1)) - 1
    seen.slots = <row_t*>take_zeros(team, seen.mask + 1, sizeof(row_t))
    return 0


cdef inline uint64_t hash_values(const double* values, intp n) noexcept nogil:
    cdef uint64_t bits, total = 0
    cdef intp j
    for j in range(n):
        bits = bits_of(values[j] + 0.0)
        total += (bits ^ (bits >> 31)) * (0x9E3779B97F4A7C15ULL + 0x5851F42D4C957F2EULL * j)
    return total


cdef inline bint same_values(const double* values, intp width, intp a, intp b) noexcept nogil:
    cdef intp j
    for j in range(width):
        if values[a * width + j] != values[b * width + j]:
            return False
    return True


cdef inline bint add_row(RowSet* seen, intp row) noexcept nogil:
    """Whether no row with this design and these objectives was added before."""
    cdef intp other
    cdef uint64_t slot = seen.mask & draw(
        hash_values(seen.X + row * seen.n_var, seen.n_var),
        hash_values(seen.F + row * seen.n_obj, seen.n_obj),
    )
    while seen.slots[slot]:
        other = seen.slots[slot] - 1
        if same_values(seen.F, seen.n_obj, row, other) and same_values(
            seen.X, seen.n_var, row, other
        ):
            return False
        slot = (slot + 1) & seen.mask
    seen.slots[slot] = <row_t>(row + 1)
    return True


cdef intp keep_best(
    Team* team, RowSet seen, row_t* rows, intp n, const double* key, intp* wanted
) except -1 nogil:
    """Cut a list to the `wanted` rows of least key and those that tie with them, in its order.
    Copies count once. Lowers `wanted` by the number found, and returns the list's new length."""
    cdef Mark mark = team.memory
    cdef intp i, kept = 0, head = min(n, wanted[0])
    cdef double bar = -INFINITY
    cdef Sorter sorter
    if head == 0:
        return 0
    open_row_set(team, &seen, head)
    open_sorter(team, &sorter, n)
    for i in range(n):
        sorter.items[i] = Item(key[rows[i]], rows[i], 0)
    if head < n:
        partition_at(sorter.items, n, head)
    for i in range(n):
        if wanted[0] == 0:
            break
        if i == head:
            sort_items(team, &sorter, head, n - head)
        wanted[0] -= add_row(&seen, sorter.items[i].row)
        bar = greater(bar, sorter.items[i].key)
    for i in range(n):
        rows[kept] = rows[i]
        kept += key[rows[i]] <= bar
    release(team, mark)
    return kept


cdef intp first_distinct(
    Team* team, RowSet seen, const row_t* rows, intp n, row_t* distinct, intp most
) except -1 nogil:
    """List up to `most` rows that copy no earlier one, and return their number."""
    cdef Mark mark = team.memory
    cdef intp i, count = 0
    open_row_set(team, &seen, min(n, most))
    for i in range(n):
        if count == most:
            break
        distinct[count] = rows[i]
        count += add_row(&seen, rows[i])
    release(team, mark)
    return count
