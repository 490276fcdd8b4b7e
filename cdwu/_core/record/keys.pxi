# Keys that tell designs apart. Checkpoints store them, so the formula must never change.
#
# Uses: base

def row_keys(*arrays):
    """A 64-bit key for each row of some vectors and matrices, as if they stood side by side."""
    cdef intp i, j, columns, n = len(arrays[0])
    cdef cnp.ndarray array, keys = new_vector(n, cnp.NPY_UINT64)
    cdef uint64_t* key = <uint64_t*>keys.data
    cdef const double* values
    memset(key, 0, n * 8)
    for array in arrays:
        values = vector(array, n) if array.ndim == 1 else matrix(array, n, ANY)
        columns = 1 if array.ndim == 1 else array.shape[1]
        for i in range(n):
            for j in range(columns):
                # Adding 0.0 turns -0.0 into 0.0.
                key[i] = draw(key[i] ^ bits_of(values[i * columns + j] + 0.0), 0)
    return keys
