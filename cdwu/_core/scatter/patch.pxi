# Estimate designs' mean values from their own readings and their neighbours'. This is the
# Fay-Herriot estimator, on a regression over one patch of the space.
#
# Notation, for one of the K values. A design has n readings, whose mean is y.
#
#   z          its offsets from the patch's centre, in units of the patch's radius
#   features   1, z and z^2: p = 2 D + 1 numbers
#   noise      the variance of one reading in the patch
#   mu         the regression's value at the design, fitted without the design
#   leverage   features' (X' W X)^-1 features, likewise without it: mu's variance over the noise
#   misfit     the variance of the true means about the regression
#
# Before its own readings, a design's mean has the variance v = misfit + (noise + misfit) leverage
# about mu. Those have the variance s = noise / n, so the estimate is y + (mu - y) s / (s + v).
# On a rugged function the misfit is large, and y stands nearly as it is.
#
# Uses: base, geometry/tiles, scatter/algebra

# A design of n readings has the weight n / (1 + n * this), as misfit does not average out.
cdef double USUAL_MISFIT = 0.1
# The misfit is at least this share of the noise. Less could not be told from none.
cdef double LEAST_MISFIT = 0.02
# A design that is over 2 standard deviations from the regression is taken to be a real exception.
cdef double MOST_SQUARED_SURPRISE = 4
cdef double RIDGE = 1e-3
cdef double MOST_HAT = 0.999

cdef struct Patch:
    const double* points     # (n, D)
    const double* divisor    # (D,)
    const double* count      # (n, K)
    const double* mean       # (n, K)
    intp n_axes
    intp n_values
    intp centre
    double radius
    intp p
    double* L                # (p, p)
    double* coefficients     # (p, K), for the values less the centre's


cdef inline double offset_from_centre(const Patch* patch, intp row, intp j) noexcept nogil:
    cdef double own = patch.points[row * patch.n_axes + j]
    cdef double central = patch.points[patch.centre * patch.n_axes + j]
    if is_label(patch.divisor, j):
        return own != central
    return (own - central) / patch.divisor[j]


cdef double radius_of(const Patch* patch, const intp* rows, intp n) noexcept nogil:
    """The root mean square distance from the centre; 1 if that is 0."""
    cdef intp i, j
    cdef double offset, total = 0
    for i in range(n):
        for j in range(patch.n_axes):
            offset = offset_from_centre(patch, rows[i], j)
            total += offset * offset
    return sqrt(total / n) if total > 0 else 1


cdef void fill_features(
    const Patch* patch,
    intp row,
    double* features,    # OUT p numbers, `stride` apart
    intp stride,
) noexcept nogil:
    cdef intp j
    cdef double z
    features[0] = 1
    for j in range(patch.n_axes):
        z = offset_from_centre(patch, row, j) / patch.radius
        features[(1 + j) * stride] = z
        features[(1 + patch.n_axes + j) * stride] = z * z


cdef inline double weight_in_fit(const Patch* patch, intp row) noexcept nogil:
    cdef double n = patch.count[row * patch.n_values]
    return n / (1 + n * USUAL_MISFIT)


cdef void predict_left_out(
    const Patch* patch,
    const intp* rows,         # IN (n,)
    const double* weights,    # IN (n,) each one's in the fit, or 0 if it was not in it
    intp n,
    double* columns,          # scratch (p, n)
    double* gaps,             # OUT (n, K) y - mu
    double* leverage,         # OUT (n,)
) noexcept nogil:
    """Set rows against the regression, each as if it had been left out of the fit."""
    cdef intp i, j, k, n_values = patch.n_values
    cdef const double* central = patch.mean + patch.centre * n_values
    cdef double feature, left
    for i in range(n):
        fill_features(patch, rows[i], columns + i, n)
        leverage[i] = 0
        for k in range(n_values):
            gaps[i * n_values + k] = patch.mean[rows[i] * n_values + k] - central[k]
        for j in range(patch.p):
            feature = columns[j * n + i]
            add_multiple(gaps + i * n_values, patch.coefficients + j * n_values, -feature, n_values)
    solve_lower(patch.L, patch.p, columns, n)
    for j in range(patch.p):
        for i in range(n):
            leverage[i] += columns[j * n + i] * columns[j * n + i]
    for i in range(n):
        left = 1 - lesser(weights[i] * leverage[i], MOST_HAT)
        leverage[i] /= left
        for k in range(n_values):
            gaps[i * n_values + k] /= left


cdef double misfit_of(
    const Patch* patch,
    const intp* rows,
    const double* weights,
    const double* gaps,
    const double* leverage,
    intp n,
    intp k,
    double noise,
) noexcept nogil:
    """What the noise does not explain of the squared gaps in value k. Remote rows count less."""
    cdef intp i
    cdef double gap, spread, weight, explained, total = 0, total_weight = 0
    for i in range(n):
        gap = gaps[i * patch.n_values + k]
        spread = 1 + weights[i] * leverage[i]
        weight = weights[i] / (spread * spread)
        explained = noise * (1 / patch.count[rows[i] * patch.n_values + k] + leverage[i])
        total += weight * (gap * gap - explained)
        total_weight += weight
    return greater(total / total_weight, 0.0) + LEAST_MISFIT * noise


def estimate_in_patch(
    cnp.ndarray points not None,
    cnp.ndarray divisor not None,
    cnp.ndarray count not None,
    cnp.ndarray mean not None,
    cnp.ndarray noise not None,
    cnp.ndarray fitted not None,
    cnp.ndarray targets not None,
    cnp.ndarray own_variance not None,
    intp centre,
):
    """Return the estimates of the `targets`, (t, K), and the variances of those.

    `fitted` and `targets` are rising rows of the first arrays, and they and the `centre` have every
    value. `noise` is (K,), and `own_variance` (t, K) is that of each target's own mean.
    """
    cdef Patch patch
    patch.points = matrix(points, ANY, ANY)
    patch.n_axes = points.shape[1]
    patch.divisor = vector(divisor, patch.n_axes)
    patch.count = matrix(count, len(points), ANY)
    patch.n_values = count.shape[1]
    patch.mean = matrix(mean, len(points), patch.n_values)
    patch.centre = centre
    patch.p = 2 * patch.n_axes + 1
    cdef intp n_fitted = len(fitted), n_targets = len(targets)
    cdef intp p = patch.p, n_values = patch.n_values, n = n_fitted + n_targets
    if n_fitted == 0 or not 0 <= centre < len(points):
        raise ValueError("a patch needs a centre, and designs to fit")
    cdef const double* noises = vector(noise, n_values)
    cdef const double* own = matrix(own_variance, n_targets, n_values)
    cdef cnp.ndarray both = join_rows(fitted, targets)
    cdef const intp* rows = row_numbers(both, len(points))

    cdef cnp.ndarray scratch = new_vector(
        p * (p + n_values + n) + n * (n_values + 2), cnp.NPY_DOUBLE
    )
    patch.L = <double*>scratch.data
    patch.coefficients = patch.L + p * p
    cdef double* features = patch.coefficients + p * n_values
    cdef double* gaps = features + p * n
    cdef double* weights = gaps + n * n_values
    cdef double* leverage = weights + n
    cdef cnp.ndarray estimates = new_matrix(n_targets, n_values)
    cdef cnp.ndarray variances = new_matrix(n_targets, n_values)
    cdef double* estimate = <double*>estimates.data
    cdef double* variance = <double*>variances.data
    cdef intp i, k, cell, place = 0
    cdef double misfit, gap, prior, share
    with nogil:
        # 1. Fit the regression. `gaps` holds the values meanwhile.
        patch.radius = radius_of(&patch, rows, n_fitted)
        for i in range(n_fitted):
            fill_features(&patch, rows[i], features + i * p, 1)
            weights[i] = weight_in_fit(&patch, rows[i])
            for k in range(n_values):
                gaps[i * n_values + k] = (
                    patch.mean[rows[i] * n_values + k] - patch.mean[centre * n_values + k]
                )
        fit_ridge(
            features, gaps, weights, n_fitted, p, n_values, RIDGE, patch.L, patch.coefficients
        )

        # 2. See how far from it each design lies.
        for i in range(n_fitted, n):
            while place < n_fitted - 1 and rows[place] < rows[i]:
                place += 1
            weights[i] = weights[place] if rows[place] == rows[i] else 0
        predict_left_out(&patch, rows, weights, n, features, gaps, leverage)

        # 3. Draw each target toward it, as far as it deserves.
        for k in range(n_values):
            misfit = misfit_of(&patch, rows, weights, gaps, leverage, n_fitted, k, noises[k])
            for i in range(n_targets):
                cell = i * n_values + k
                gap = gaps[n_fitted * n_values + cell]
                prior = misfit + (noises[k] + misfit) * leverage[n_fitted + i]
                prior = greater(gap * gap / MOST_SQUARED_SURPRISE - own[cell], prior)
                share = own[cell] / (own[cell] + prior)
                estimate[cell] = patch.mean[rows[n_fitted + i] * n_values + k]
                variance[cell] = own[cell]
                # This is false for an exact value, and if anything has overflowed.
                if share > 0:
                    estimate[cell] -= share * gap
                    variance[cell] *= 1 - share
    return estimates, variances
