# A smooth surface through a front: each row's height as a function of its direction.
#
#   u    (n_obj,)    a row's direction from the ideal point, of length 1
#   h                its height: the logarithm of its distance from the ideal point
#   t    (n_terms,)  the terms u[m], u[m]**2 and sqrt(u[m]) of each objective m
#   c    (n_terms,)  their coefficients, so that the surface's height at u is c . t
#
# c is a ridge regression. With T the terms of the fitted rows, one row each, it solves the normal
# equations (T' T + ridge I) c = T' h.
#
# Uses: base

# The place of each of an objective's terms.
cdef enum:
    LINEAR_TERM
    SQUARE_TERM
    ROOT_TERM
    TERMS_PER_OBJECTIVE

cdef enum:
    MOST_FITTED_ROWS = 256
    DOUBLES_PER_VECTOR = 4

# Keeps the equations definite when objectives are constant or copy one another.
cdef double LEAST_RIDGE = 1e-6
# Is added when there are as many terms as rows, as the surface could then pass through them all.
cdef double RIDGE_OF_FEW_ROWS = 0.01

cdef struct Surface:
    intp n_obj
    intp n_terms
    double* coefficients    # (n_terms,) c
    double* equations       # (n_terms, n_terms + 1) the upper triangle, then the right side
    double* terms           # (n_terms + 1,) t and then h, of the row at hand


cdef inline bint can_fit_surface(intp n_obj) noexcept nogil:
    """Return whether a fit can have more rows than terms."""
    return TERMS_PER_OBJECTIVE * n_obj < MOST_FITTED_ROWS


cdef int open_surface(
    Team* team,
    Surface* surface,    # OUT
    intp n_obj,
) except -1 nogil:
    """Take the memory for a surface."""
    cdef intp n_terms = TERMS_PER_OBJECTIVE * n_obj
    surface.n_obj = n_obj
    surface.n_terms = n_terms
    surface.coefficients = <double*>take(team, n_terms, sizeof(double))
    surface.equations = <double*>take(team, n_terms * (n_terms + 1), sizeof(double))
    surface.terms = <double*>take(team, n_terms + 1, sizeof(double))
    return 0


@cython.callspec("INLINED")
cdef inline void add_to_equations(
    Surface* surface,          # IN/OUT equations
    const double* direction,   # IN (n_obj, n)
    const double* height,      # IN (n,)
    intp n,
    intp i,
) noexcept nogil:
    """Add row i to the normal equations: t t' on the left, and t h on the right."""
    cdef intp n_terms = surface.n_terms
    cdef intp width = n_terms + 1
    cdef double* terms = surface.terms
    cdef double* equation
    cdef double u, term
    cdef intp m, a, b
    for m in range(surface.n_obj):
        u = direction[m * n + i]
        terms[TERMS_PER_OBJECTIVE * m + LINEAR_TERM] = u
        terms[TERMS_PER_OBJECTIVE * m + SQUARE_TERM] = u * u
        terms[TERMS_PER_OBJECTIVE * m + ROOT_TERM] = sqrt(u)
    terms[n_terms] = height[i]
    for a in range(n_terms):
        equation = surface.equations + a * width
        term = terms[a]
        # Only b >= a is needed. Starting from a whole vector is quicker.
        for b in range(a & -DOUBLES_PER_VECTOR, width):
            equation[b] += term * terms[b]


@cython.callspec("INLINED")
cdef inline void solve_equations(
    Surface* surface,    # IN equations, which it overwrites; OUT coefficients
) noexcept nogil:
    """Solve by Gaussian elimination. The matrix is symmetric and positive definite, so its upper
    triangle is enough, and no rows are exchanged."""
    cdef intp n_terms = surface.n_terms
    cdef intp width = n_terms + 1
    cdef double* coefficients = surface.coefficients
    cdef const double* pivot
    cdef double* equation
    cdef double multiple, right_side
    cdef intp a, later, b
    for a in range(n_terms):
        pivot = surface.equations + a * width
        for later in range(a + 1, n_terms):
            equation = surface.equations + later * width
            multiple = pivot[later] / pivot[a]
            for b in range(later, width):
                equation[b] -= multiple * pivot[b]
    for a in range(n_terms - 1, -1, -1):
        equation = surface.equations + a * width
        right_side = equation[n_terms]
        for b in range(a + 1, n_terms):
            right_side -= equation[b] * coefficients[b]
        coefficients[a] = right_side / equation[a]


@cython.callspec("INLINED")
cdef inline void fit_surface(
    Surface* surface,          # OUT coefficients
    const double* direction,   # IN (n_obj, n)
    const double* height,      # IN (n,)
    intp n,
) noexcept nogil:
    """Fit the surface to at most MOST_FITTED_ROWS of the n rows, taken at even steps."""
    cdef intp n_terms = surface.n_terms
    cdef intp width = n_terms + 1
    cdef intp n_fitted = min(n, <intp>MOST_FITTED_ROWS)
    cdef intp step, a
    memset(surface.equations, 0, n_terms * width * sizeof(double))
    for step in range(n_fitted):
        add_to_equations(surface, direction, height, n, step * n // n_fitted)
    # ridge = LEAST_RIDGE + RIDGE_OF_FEW_ROWS * (n_terms / n_fitted)**4
    cdef double scarcity = <double>(n_terms * n_terms) / (n_fitted * n_fitted)
    cdef double ridge = LEAST_RIDGE + RIDGE_OF_FEW_ROWS * scarcity * scarcity
    for a in range(n_terms):
        surface.equations[a * width + a] += ridge
    solve_equations(surface)


@cython.callspec("INLINED")
cdef inline void subtract_surface(
    const Surface* surface,    # IN
    const double* direction,   # IN (n_obj, n)
    double* height,            # IN/OUT (n,)
    intp n,
) noexcept nogil:
    """Turn each height h into the height over the surface, h - c . t."""
    cdef const double* u
    cdef double linear, square, root
    cdef intp m, i
    for m in range(surface.n_obj):
        u = direction + m * n
        linear = surface.coefficients[TERMS_PER_OBJECTIVE * m + LINEAR_TERM]
        square = surface.coefficients[TERMS_PER_OBJECTIVE * m + SQUARE_TERM]
        root = surface.coefficients[TERMS_PER_OBJECTIVE * m + ROOT_TERM]
        for i in range(n):
            height[i] -= (linear + square * u[i]) * u[i] + root * sqrt(u[i])
