# Pool repeated readings of designs, by Welford's updates. Equal readings give their own value as
# the mean, and no scatter, exactly.
#
# Uses: base

def pool_readings(
    cnp.ndarray count not None,
    cnp.ndarray mean not None,
    cnp.ndarray squares not None,
    cnp.ndarray rows not None,
    cnp.ndarray values not None,
):
    """Return copies of the first three arrays, (n, K), with a reading of each of the `rows` added.

    `values` has the readings, (len(rows), K). Any that is not finite is passed over. `squares` is
    the sum of the squared deviations from the mean.
    """
    cdef const double* readings = matrix(values, len(rows), ANY)
    cdef intp n = len(count), n_values = values.shape[1]
    cdef const intp* row = row_numbers(rows, n)
    count = count.copy()
    mean = mean.copy()
    squares = squares.copy()
    cdef double* counts = matrix(count, n, n_values)
    cdef double* means = matrix(mean, n, n_values)
    cdef double* sums = matrix(squares, n, n_values)
    cdef intp i, k, cell
    cdef double value, deviation
    for i in range(len(rows)):
        for k in range(n_values):
            value = readings[i * n_values + k]
            cell = row[i] * n_values + k
            if not fabs(value) <= DBL_MAX:
                continue
            counts[cell] += 1
            if counts[cell] == 1:
                means[cell] = value
                continue
            deviation = value - means[cell]
            means[cell] += deviation / counts[cell]
            sums[cell] += deviation * (value - means[cell])
    return count, mean, squares
