# Small linear algebra. BLAS would order its sums by the CPU, and a seed must give one run on all.
#
# Uses: base

cdef void factorise(
    double* A,    # IN (p, p) symmetric and positive definite, of which the lower half is read
    intp p,       # OUT in that half, L with A = L L'
) noexcept nogil:
    """Cholesky's factorisation. A pivot that round-off has spoilt is kept just above 0."""
    cdef intp i, j, k
    cdef double total
    for i in range(p):
        for j in range(i + 1):
            total = A[i * p + j]
            for k in range(j):
                total -= A[i * p + k] * A[j * p + k]
            if j < i:
                A[i * p + j] = total / A[j * p + j]
            else:
                A[i * p + i] = sqrt(greater(total, 1e-14 * A[i * p + i] + DBL_MIN))


@cython.callspec("INLINED")
cdef inline void add_multiple(
    double* target, const double* source, double factor, intp n
) noexcept nogil:
    cdef intp i
    for i in range(n):
        target[i] += factor * source[i]


cdef void solve_lower(
    const double* L,    # IN (p, p)
    intp p,
    double* B,          # IN (p, n); OUT L^-1 B
    intp n,
) noexcept nogil:
    cdef intp i, j
    for i in range(p):
        for j in range(i):
            add_multiple(B + i * n, B + j * n, -L[i * p + j], n)
        for j in range(n):
            B[i * n + j] /= L[i * p + i]


cdef void solve_upper(
    const double* L,    # IN (p, p)
    intp p,
    double* B,          # IN (p, n); OUT L'^-1 B
    intp n,
) noexcept nogil:
    cdef intp i, j
    for i in range(p - 1, -1, -1):
        for j in range(i + 1, p):
            add_multiple(B + i * n, B + j * n, -L[j * p + i], n)
        for j in range(n):
            B[i * n + j] /= L[i * p + i]


cdef void fit_ridge(
    const double* features,    # IN (n, p)
    const double* values,      # IN (n, K)
    const double* weights,     # IN (n,), or NULL for all ones
    intp n,
    intp p,
    intp n_values,
    double ridge,
    double* L,                 # OUT (p, p), with L L' = features' W features + ridge I
    double* coefficients,      # OUT (p, K)
) noexcept nogil:
    """Find the B that minimises sum_i weights[i] |values[i] - features[i] B|^2 + ridge |B|^2."""
    cdef intp i, j
    cdef const double* row
    cdef double factor
    memset(L, 0, p * p * sizeof(double))
    memset(coefficients, 0, p * n_values * sizeof(double))
    for i in range(n):
        row = features + i * p
        for j in range(p):
            factor = row[j] if weights == NULL else weights[i] * row[j]
            add_multiple(L + j * p, row, factor, j + 1)
            add_multiple(coefficients + j * n_values, values + i * n_values, factor, n_values)
    for j in range(p):
        L[j * p + j] += ridge
    factorise(L, p)
    solve_lower(L, p, coefficients, n_values)
    solve_upper(L, p, coefficients, n_values)


def least_squares(cnp.ndarray features not None, cnp.ndarray values not None):
    """The coefficients (p, K) that best give `values` (n, K) from `features` (n, p).

    The features must be of size 1 or so. Of equally good coefficients, it returns the smallest.
    """
    cdef const double* A = matrix(features, ANY, ANY)
    cdef const double* B = matrix(values, len(features), ANY)
    cdef intp p = features.shape[1], n_values = values.shape[1]
    cdef cnp.ndarray L = new_matrix(p, p)
    cdef cnp.ndarray coefficients = new_matrix(p, n_values)
    fit_ridge(
        A, B, NULL, len(features), p, n_values, 1e-9, <double*>L.data, <double*>coefficients.data
    )
    return coefficients


def product(cnp.ndarray left not None, cnp.ndarray right not None):
    """The matrix product, with each sum taken in order."""
    cdef const double* A = matrix(left, ANY, ANY)
    cdef intp i, j, n = len(left), p = left.shape[1]
    cdef const double* B = matrix(right, p, ANY)
    cdef intp n_columns = right.shape[1]
    cdef cnp.ndarray result = new_matrix(n, n_columns)
    cdef double* C = <double*>result.data
    memset(C, 0, n * n_columns * sizeof(double))
    for i in range(n):
        for j in range(p):
            add_multiple(C + i * n_columns, B + j * n_columns, A[i * p + j], n_columns)
    return result
