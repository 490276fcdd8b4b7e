# The centre of a sphere that rows lie on, as those of a front often do. From there, their radii
# are equal, which makes the seed pair's bounds tight. Any centre gives the same pair.
#
# |x - c|^2 is constant where |x|^2 = 2 x.c + constant, so this is a linear least-squares fit.
#
# Uses: base, geometry/tiles

cdef enum:
    SPHERE_ROWS = 1024
    SPHERE_VARIABLES = 32


cdef inline double dot_product(const double* a, const double* b, intp n) noexcept nogil:
    cdef intp i
    cdef double total = 0
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef inline void subtract_multiple(
    double* a, double factor, const double* b, intp n
) noexcept nogil:
    cdef intp i
    for i in range(n):
        a[i] -= factor * b[i]


cdef inline void subtract_mean(double* values, intp n) noexcept nogil:
    cdef intp i
    cdef double total = 0
    for i in range(n):
        total += values[i]
    for i in range(n):
        values[i] -= total / n


cdef void fit_columns(
    const double* columns, intp n_var, double* residual, double* along, double* solution
) noexcept nogil:
    """Least squares by conjugate gradients. `residual` starts as the values to fit."""
    cdef double[SPHERE_VARIABLES] gradient
    cdef double[SPHERE_VARIABLES] direction
    cdef double size, last_size = INFINITY, step
    cdef intp j
    for j in range(n_var):
        solution[j] = direction[j] = 0
    for _ in range(min(n_var, 12)):
        for j in range(n_var):
            gradient[j] = dot_product(columns + j * SPHERE_ROWS, residual, SPHERE_ROWS)
        size = dot_product(gradient, gradient, n_var)
        memset(along, 0, SPHERE_ROWS * sizeof(double))
        for j in range(n_var):
            direction[j] = gradient[j] + size / last_size * direction[j]
            subtract_multiple(along, -direction[j], columns + j * SPHERE_ROWS, SPHERE_ROWS)
        step, last_size = size / dot_product(along, along, SPHERE_ROWS), size
        if not 0 < step < INFINITY:
            return
        subtract_multiple(solution, -step, direction, n_var)
        subtract_multiple(residual, step, along, SPHERE_ROWS)


cdef bint move_to_sphere_centre(
    Team* team, const Tiles* tiles, const row_t* slots, intp n, double* centre
) except -1 nogil:
    """Move `centre` if a sample of these rows is much nearer to one distance from elsewhere."""
    cdef Mark mark = team.memory
    cdef intp i, j, n_var = tiles.n_var
    cdef double[SPHERE_VARIABLES] shift
    cdef double* column
    # Unless the tree splits each variable more than once, radii from the mean rule out more.
    if n < 2 * SPHERE_ROWS or 3 * n_var > 2 * highest_bit(n):
        return False
    cdef double* squares = <double*>take_zeros(team, (n_var + 2) * SPHERE_ROWS, sizeof(double))
    cdef double* columns = squares + 2 * SPHERE_ROWS
    for j in range(n_var):
        column = columns + j * SPHERE_ROWS
        for i in range(SPHERE_ROWS):
            column[i] = tile_row(tiles, slots[i * n // SPHERE_ROWS])[j * TILE] - centre[j]
            squares[i] += column[i] * column[i]
        subtract_mean(column, SPHERE_ROWS)
    cdef double widest = greatest_of(squares, SPHERE_ROWS)
    subtract_mean(squares, SPHERE_ROWS)
    cdef double misfit = dot_product(squares, squares, SPHERE_ROWS)
    fit_columns(columns, n_var, squares, squares + SPHERE_ROWS, shift)
    # Rows near a plane fit a huge sphere, from whose centre single precision is too coarse.
    cdef bint better = (
        8 * dot_product(squares, squares, SPHERE_ROWS) < misfit
        and dot_product(shift, shift, n_var) < 256 * widest
    )
    if better:
        subtract_multiple(centre, -0.5, shift, n_var)
    release(team, mark)
    return better
