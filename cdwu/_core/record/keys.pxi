# Keys that tell designs apart. Checkpoints store them, so the formula must never change.
#
# Uses: base

cdef enum:
    # Each step of a key waits for the last, so the steps of several rows are taken side by side.
    KEYED_AT_ONCE = 16

cdef struct Keying:
    const double* values    # IN (n, columns)
    intp n
    intp columns
    uint64_t* keys          # IN/OUT (n,)


@cython.callspec("INLINED")
cdef inline void mix_into_keys(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Keying job = (<Keying*>data)[0]
    cdef intp first = item * KEYED_AT_ONCE
    cdef intp n_rows = min(<intp>KEYED_AT_ONCE, job.n - first)
    cdef const double* values = job.values + first * job.columns
    cdef uint64_t[KEYED_AT_ONCE] keys
    cdef intp i, j
    memcpy(keys, job.keys + first, n_rows * sizeof(uint64_t))
    for j in range(job.columns):
        for i in range(n_rows):
            # Adding 0.0 turns -0.0 into 0.0.
            keys[i] = draw(keys[i] ^ bits_of(values[i * job.columns + j] + 0.0), 0)
    memcpy(job.keys + first, keys, n_rows * sizeof(uint64_t))


cdef extern from *:
    "CDWU_LOOP(MIX_INTO_KEYS, mix_into_keys)"
    Loop MIX_INTO_KEYS


def row_keys(*arrays):
    """A 64-bit key for each row of some vectors and matrices, as if they stood side by side."""
    cdef Keying job
    cdef intp item, columns, n = len(arrays[0])
    cdef cnp.ndarray array, keys = new_vector(n, cnp.NPY_UINT64)
    cdef uint64_t* key = <uint64_t*>keys.data
    cdef const double* values
    memset(key, 0, n * 8)
    for array in arrays:
        values = vector(array, n) if array.ndim == 1 else matrix(array, n, ANY)
        columns = 1 if array.ndim == 1 else array.shape[1]
        job = Keying(values=values, n=n, columns=columns, keys=key)
        for item in range(groups_of(n, KEYED_AT_ONCE)):
            run_item(MIX_INTO_KEYS, &job, item, 0)
    return keys


# A set of keys is a table whose size is a power of two. A key lies in the first slot, from the one
# that its last bits name on, that holds no other. Empty slots hold 0, so the key 0 is kept as 1.

cdef struct KeyTable:
    uint64_t* slots
    intp size


cdef KeyTable key_table(cnp.ndarray slots) except *:
    cdef KeyTable table
    table.slots = <uint64_t*>data_of(slots, cnp.NPY_UINT64, 1, ANY, ANY)
    table.size = slots.shape[0]
    if table.size == 0 or table.size & (table.size - 1):
        raise ValueError("a table of keys must have a power of two for its size")
    return table


cdef inline uint64_t* slot_for(KeyTable table, uint64_t key) noexcept nogil:
    """Return the slot that holds a key, or else the empty one that would; NULL if all are taken."""
    cdef uint64_t* slot
    cdef intp n_passed
    for n_passed in range(table.size):
        slot = table.slots + ((key + n_passed) & (table.size - 1))
        if slot[0] == key or slot[0] == 0:
            return slot
    return NULL


cdef const uint64_t* keys_to_seek(cnp.ndarray keys, KeyTable table) except NULL:
    """Return the keys' data, and begin to fetch their slots from a table that exceeds the cache."""
    cdef const uint64_t* key = <uint64_t*>data_of(keys, cnp.NPY_UINT64, 1, ANY, ANY)
    cdef intp i
    for i in range(min(keys.shape[0], 256)):
        prefetch(table.slots + (key[i] & (table.size - 1)))
    return key


def has_keys(cnp.ndarray slots not None, cnp.ndarray keys not None):
    """Return which of the keys a set has."""
    cdef KeyTable table = key_table(slots)
    cdef const uint64_t* key = keys_to_seek(keys, table)
    cdef cnp.ndarray found = new_vector(keys.shape[0], cnp.NPY_BOOL)
    cdef const uint64_t* slot
    cdef intp i
    for i in range(keys.shape[0]):
        slot = slot_for(table, max(key[i], 1))
        found.data[i] = slot != NULL and slot[0] != 0
    return found


def add_keys(cnp.ndarray slots not None, cnp.ndarray keys not None, intp most, cnp.ndarray unless):
    """Add to a set the first `most` keys that neither it nor `unless` has. Return their rows."""
    cdef KeyTable table = key_table(slots)
    cdef KeyTable other = table if unless is None else key_table(unless)
    cdef const uint64_t* key = keys_to_seek(keys, other)
    cdef cnp.ndarray rows = new_vector(keys.shape[0], cnp.NPY_INTP)
    cdef uint64_t* slot
    cdef intp n_added = 0
    cdef intp i
    for i in range(keys.shape[0]):
        if n_added >= most:
            break
        slot = slot_for(other, max(key[i], 1))
        if slot != NULL and slot[0] != 0:
            continue
        slot = slot_for(table, max(key[i], 1))
        if slot == NULL:
            raise ValueError("a table of keys is full")
        if slot[0] == 0:
            slot[0] = max(key[i], 1)
            (<intp*>rows.data)[n_added] = i
            n_added += 1
    return rows[:n_added]
