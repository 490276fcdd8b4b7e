# The doorway between NumPy arrays and pointers. Typed memoryviews cost about as much to acquire
# as a small generation does to run, so each array's type and shape are checked here instead.
#
# Uses: base/primitives

cdef enum:
    ANY = -1
    MOST_ROWS = 2147483000


cdef void* data_of(cnp.ndarray array, int kind, int ndim, intp rows, intp columns) except NULL:
    if not (
        array is not None
        and cnp.PyArray_ISCARRAY_RO(array)
        and (cnp.PyArray_TYPE(array) == kind
             or cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), kind))
        and array.ndim == ndim and 1 <= ndim <= 2
        and (rows == ANY or rows == array.shape[0])
        and (ndim == 1 or (array.shape[1] > 0 and (columns == ANY or columns == array.shape[1])))
    ):
        raise ValueError("an array of the wrong type, layout or shape reached the core")
    if array.shape[0] > MOST_ROWS:
        raise ValueError(f"at most {MOST_ROWS:,} rows are supported, got {array.shape[0]:,}")
    return cnp.PyArray_DATA(array)


cdef inline double* matrix(cnp.ndarray array, intp rows, intp columns) except NULL:
    return <double*>data_of(array, cnp.NPY_DOUBLE, 2, rows, columns)


cdef inline double* vector(cnp.ndarray array, intp size) except NULL:
    return <double*>data_of(array, cnp.NPY_DOUBLE, 1, size, ANY)


cdef inline double* optional_vector(cnp.ndarray array, intp size) except? NULL:
    return NULL if array is None else vector(array, size)


cdef const intp* row_numbers(cnp.ndarray array, intp n_rows) except NULL:
    cdef const intp* rows = <intp*>data_of(array, cnp.NPY_INTP, 1, ANY, ANY)
    cdef intp i
    for i in range(array.shape[0]):
        if not 0 <= rows[i] < n_rows:
            raise ValueError(f"row {rows[i]} is not among the {n_rows} rows")
    return rows


cdef inline cnp.ndarray new_vector(intp size, int kind):
    cdef cnp.npy_intp shape = size
    return cnp.PyArray_EMPTY(1, &shape, kind, False)


cdef inline cnp.ndarray new_matrix(intp rows, intp columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_EMPTY(2, shape, cnp.NPY_DOUBLE, False)


cpdef intp first_non_finite(cnp.ndarray array, bint allow_infinite=False) except -2:
    """The flat position of the first NaN or infinity, or -1."""
    cdef int ndim = 1 if array is None else array.ndim
    cdef const double* values = <double*>data_of(array, cnp.NPY_DOUBLE, ndim, ANY, ANY)
    cdef intp i, size = cnp.PyArray_SIZE(array)
    cdef double largest = INFINITY if allow_infinite else DBL_MAX
    for i in range(size):
        if not fabs(values[i]) <= largest:
            return i
    return -1


def is_finite_matrix(value, intp rows, intp least_columns):
    """Whether a value is a plain array of this size that the core can read as it is."""
    if not cnp.PyArray_CheckExact(value):
        return False
    cdef cnp.ndarray array = value
    return (
        cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(array)
        and array.ndim == 2 and array.shape[0] == rows and array.shape[1] >= least_columns
        and first_non_finite(array) < 0
    )


def join_rows(cnp.ndarray top not None, cnp.ndarray bottom not None):
    """`np.concatenate` for two vectors or two matrices, without its overhead."""
    cdef intp columns = top.shape[1] if top.ndim == 2 else 1
    cdef const void* first = data_of(top, cnp.NPY_DOUBLE, top.ndim, ANY, ANY)
    cdef const void* second = data_of(bottom, cnp.NPY_DOUBLE, top.ndim, ANY, columns)
    cdef intp rows = top.shape[0] + bottom.shape[0], split = top.shape[0] * columns * 8
    cdef cnp.ndarray joined = (
        new_matrix(rows, columns) if top.ndim == 2 else new_vector(rows, cnp.NPY_DOUBLE)
    )
    memcpy(joined.data, first, split)
    memcpy(joined.data + split, second, bottom.shape[0] * columns * 8)
    return joined


def take_rows(cnp.ndarray array not None, cnp.ndarray rows not None):
    """`array[rows]` for a vector or a matrix, without its overhead."""
    cdef intp i, j, n = len(rows), columns = array.shape[1] if array.ndim == 2 else 1
    cdef const double* source = <double*>data_of(array, cnp.NPY_DOUBLE, array.ndim, ANY, ANY)
    cdef const intp* numbers = row_numbers(rows, array.shape[0])
    cdef cnp.ndarray taken = (
        new_matrix(n, columns) if array.ndim == 2 else new_vector(n, cnp.NPY_DOUBLE)
    )
    cdef double* target = <double*>taken.data
    for i in range(n):
        for j in range(columns):
            target[i * columns + j] = source[numbers[i] * columns + j]
    return taken
