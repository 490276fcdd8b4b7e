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


cdef inline int word_type(cnp.ndarray array) noexcept:
    """Floats and indices are moved alike, as 8 bytes each."""
    if array is not None and cnp.PyArray_ISSIGNED(array) and cnp.PyArray_ITEMSIZE(array) == 8:
        return cnp.PyArray_TYPE(array)
    return cnp.NPY_DOUBLE


cdef inline cnp.ndarray new_like(cnp.ndarray model, intp rows):
    cdef cnp.npy_intp[2] shape = [rows, model.shape[1] if model.ndim == 2 else 0]
    return cnp.PyArray_EMPTY(model.ndim, shape, word_type(model), False)


cpdef cnp.ndarray join_rows(cnp.ndarray top, cnp.ndarray bottom):
    """`np.concatenate` for two vectors or two matrices, without its overhead."""
    cdef int kind = word_type(top), ndim = 1 if top is None else top.ndim
    cdef const void* first = data_of(top, kind, ndim, ANY, ANY)
    cdef intp columns = top.shape[1] if ndim == 2 else 1
    cdef const void* second = data_of(bottom, kind, ndim, ANY, columns)
    cdef intp split = top.shape[0] * columns * 8
    cdef cnp.ndarray joined = new_like(top, top.shape[0] + bottom.shape[0])
    memcpy(joined.data, first, split)
    memcpy(joined.data + split, second, bottom.shape[0] * columns * 8)
    return joined


cdef cnp.ndarray gather_rows(cnp.ndarray array, intp n_rows, const intp* rows, intp n):
    cdef int ndim = 1 if array is None else array.ndim
    cdef const char* source = <char*>data_of(array, word_type(array), ndim, n_rows, ANY)
    cdef intp i, j, width = array.shape[1] if ndim == 2 else 1
    cdef cnp.ndarray taken = new_like(array, n)
    cdef char* target = taken.data
    if width > 4:
        for i in range(n):
            memcpy(target + 8 * i * width, source + 8 * rows[i] * width, 8 * width)
    else:
        for j in range(width):
            for i in range(n):
                memcpy(target + 8 * (i * width + j), source + 8 * (rows[i] * width + j), 8)
    return taken


def take_rows(cnp.ndarray array not None, cnp.ndarray rows not None):
    """`array[rows]` for a vector or a matrix, without its overhead."""
    return gather_rows(array, len(array), row_numbers(rows, len(array)), len(rows))


def join_columns(tuple top not None, tuple bottom not None):
    """`join_rows` for each pair of arrays."""
    if len(top) != len(bottom):
        raise ValueError("the tables differ in their number of columns")
    return [join_rows(top[column], bottom[column]) for column in range(len(top))]


def take_columns(tuple columns not None, cnp.ndarray rows not None):
    """`take_rows` for each of some arrays of one length."""
    cdef intp n_rows = len(columns[0]) if columns else 0
    cdef const intp* numbers = row_numbers(rows, n_rows)
    return [gather_rows(column, n_rows, numbers, rows.shape[0]) for column in columns]
