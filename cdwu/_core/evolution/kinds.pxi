# Sampling, variation and distance for variables that are not all plain reals and integers.
#
# Each variable has an axis along which its values are evenly spread: the logarithm, the number of
# the step or the place in the list. The operators of variation.pxi work on that axis, with the same
# random numbers. A choice has no axis, so it is only swapped, or drawn anew.
#
# Uses: base, geometry/tiles, evolution/variation

cdef enum:
    CONTINUOUS
    STEPPED
    LISTED
    UNORDERED

cdef enum:
    # Up to this many values, a column for each lets boxes tell them apart.
    MOST_CORNERS = 16

# A row of the table that `_search/space/columns.py` fills.
cdef struct Variable:
    double kind, is_log, low, high
    double count                         # of values, unless it is continuous
    double first, stride, denominator    # value k is (first + k * stride) / denominator
    double offset                        # or, if listed, listed[offset + k]

cdef struct Variables:
    intp n
    const Variable* each
    const double* listed


cdef int read_variables(Variables* variables, cnp.ndarray table, cnp.ndarray listed) except -1:
    cdef const Variable* v
    cdef intp j
    variables.each = <Variable*>matrix(table, ANY, sizeof(Variable) // sizeof(double))
    variables.n, variables.listed = len(table), vector(listed, ANY)
    for j in range(variables.n):
        v = variables.each + j
        if v.kind == LISTED and not (0 <= v.offset <= len(listed) - v.count and v.count >= 1):
            raise ValueError("a variable's values are not in the list")
        if v.kind == UNORDERED and not 1 <= v.count <= MOST_ROWS:
            raise ValueError("a choice has no values, or too many")
    return 0


cdef inline double nth_value(const Variable* v, const double* listed, double k) noexcept nogil:
    k = clip(k, 0, v.count - 1)
    if v.kind == LISTED:
        return listed[<intp>(v.offset + k)]
    return clip((v.first + k * v.stride) / v.denominator, v.low, v.high) + 0.0


cdef inline double steps_to(const Variable* v, double x) noexcept nogil:
    return (x * v.denominator - v.first) / v.stride


cdef double place_of(const Variable* v, const double* listed, double x) noexcept nogil:
    """The number of the discrete value that is nearest to x."""
    if v.kind != LISTED:
        return clip(rint(steps_to(v, x)), 0, v.count - 1)
    cdef intp k, nearest = 0
    listed += <intp>v.offset
    for k in range(1, <intp>v.count):
        if fabs(listed[k] - x) < fabs(listed[nearest] - x):
            nearest = k
    return nearest


cdef inline double to_axis(const Variable* v, const double* listed, double x) noexcept nogil:
    if v.is_log:
        return log10(x)
    return x if v.kind == CONTINUOUS else place_of(v, listed, x)


cdef inline double axis_low(const Variable* v) noexcept nogil:
    return log10(v.low) if v.is_log else v.low if v.kind == CONTINUOUS else 0


cdef inline double axis_high(const Variable* v) noexcept nogil:
    return log10(v.high) if v.is_log else v.high if v.kind == CONTINUOUS else v.count - 1


cdef double from_axis(const Variable* v, const double* listed, double t) noexcept nogil:
    if v.is_log:
        # The bounds are met exactly, whatever the rounding of the power.
        t = v.low if t <= log10(v.low) else v.high if t >= log10(v.high) else pow(10, t)
    if v.kind == CONTINUOUS:
        return clip(t, v.low, v.high)
    return nth_value(v, listed, rint(steps_to(v, t) if v.is_log else t))


cdef double moved_along(
    const Variable* v, const double* listed, double x, double step
) noexcept nogil:
    """A discrete variable moves by at least one value, and turns back at either end."""
    cdef double place, moved = from_axis(v, listed, to_axis(v, listed, x) + step)
    if v.kind == CONTINUOUS or moved != x:
        return moved
    place = place_of(v, listed, x)
    step = 1 if place == 0 else -1 if place == v.count - 1 else copysign(1, step)
    return nth_value(v, listed, place + step)


cdef inline double another_choice(const Variable* v, double x, uint64_t bits) noexcept nogil:
    cdef intp other = below(bits, <intp>v.count - 1)
    return lesser(<double>(other + (other >= x)), v.high)


cdef void cross_variable(
    const Variable* v, const double* listed, double* a, double* b, uint64_t bits
) noexcept nogil:
    if bits & 1 or a[0] == b[0]:
        return
    if v.kind == UNORDERED:
        if bits & 4:
            a[0], b[0] = b[0], a[0]
        return
    cdef double s = to_axis(v, listed, a[0]), t = to_axis(v, listed, b[0])
    cdef double mean = 0.5 * s + 0.5 * t, half = crossover_offset(bits, s, t)
    a[0], b[0] = from_axis(v, listed, mean + half), from_axis(v, listed, mean - half)


cdef double mutated(
    const Variable* v, const double* listed, double x, uint64_t bits
) noexcept nogil:
    if v.kind == UNORDERED:
        return another_choice(v, x, bits)
    cdef double low = axis_low(v), high = axis_high(v)
    cdef double step = mutation_step(unit_interval(bits), to_axis(v, listed, x), low, high)
    return moved_along(v, listed, x, step)


cdef void step_one_variable(const Variables* variables, double* x, uint64_t stream) noexcept nogil:
    cdef uint64_t bits = draw(stream, 0)
    cdef intp j = below(bits, variables.n), attempt = 0
    while variables.each[j].low == variables.each[j].high and attempt < 4 * variables.n:
        j, attempt = below(draw(stream, 2 + attempt), variables.n), attempt + 1
    cdef const Variable* v = variables.each + j
    if v.kind == UNORDERED:
        x[j] = another_choice(v, x[j], draw(stream, 1))
        return
    cdef double low = axis_low(v), high = axis_high(v)
    cdef double at = to_axis(v, variables.listed, x[j])
    cdef double step = fine_step_share(draw(stream, 1)) * (high - low)
    if at == high or (bits >> 63 and at != low):
        step = -step
    x[j] = moved_along(v, variables.listed, x[j], step)


cdef void shift_along_axes(const Variables* variables, double* x, Shift shift) noexcept nogil:
    cdef const double* listed = variables.listed
    cdef const Variable* v
    cdef intp j
    cdef double difference
    for j in range(variables.n):
        v = variables.each + j
        if v.kind != UNORDERED and shift.head[j] != shift.tail[j]:
            difference = to_axis(v, listed, shift.head[j]) - to_axis(v, listed, shift.tail[j])
            x[j] = from_axis(v, listed, to_axis(v, listed, x[j]) + shift.share * difference)


def breed_kinds(
    cnp.ndarray table not None, cnp.ndarray listed not None, cnp.ndarray X not None,
    cnp.ndarray parents not None, uint64_t stream, double fine_share=0,
):
    """As `breed`."""
    cdef Variables variables
    read_variables(&variables, table, listed)
    cdef intp i, j, gene, n = len(parents), n_var = variables.n
    cdef const double* source = matrix(X, ANY, n_var)
    cdef const intp* rows = row_numbers(parents, len(X))
    if n % 2:
        raise ValueError("parents must come in pairs")
    cdef cnp.ndarray children = take_rows(X, parents)
    cdef double* x = <double*>children.data
    cdef uint64_t crossover = draw(stream, DRAW_CROSSOVER), mutation = draw(stream, DRAW_MUTATION)
    cdef uint64_t steps = draw(stream, DRAW_STEP), fine = draw(stream, DRAW_FINE), bits
    cdef Shift shift
    with nogil:
        for i in range(n // 2):
            for j in range(n_var):
                gene = 2 * i * n_var + j
                cross_variable(
                    variables.each + j, variables.listed, x + gene, x + gene + n_var,
                    draw(crossover, i * n_var + j),
                )
        for i in range(n):
            bits = draw(fine, i)
            if unit_interval(bits) < fine_share:
                memcpy(x + i * n_var, source + rows[i] * n_var, n_var * sizeof(double))
                if bits & 1:
                    shift = draw_shift(source, n_var, rows, n, bits)
                    shift_along_axes(&variables, x + i * n_var, shift)
                else:
                    step_one_variable(&variables, x + i * n_var, bits)
                continue
            for j in range(n_var):
                gene = i * n_var + j
                if draw(mutation, gene) <= UINT64_MAX // n_var:
                    x[gene] = mutated(
                        variables.each + j, variables.listed, x[gene], draw(steps, gene)
                    )
    return children


cdef double sampled(const Variable* v, const double* listed, double u) noexcept nogil:
    cdef double low = axis_low(v), high = axis_high(v)
    if v.kind == CONTINUOUS:
        return from_axis(v, listed, low + u * (high - low))
    if not v.is_log:
        return nth_value(v, listed, floor(u * v.count))
    # A value stands for all from it up to the next.
    high = log10(v.high + v.stride / v.denominator)
    return nth_value(v, listed, floor(steps_to(v, pow(10, low + u * (high - low)))))


def sample_kinds(cnp.ndarray table not None, cnp.ndarray listed not None, uint64_t stream, intp n):
    """Random designs, uniform along each variable's axis."""
    cdef Variables variables
    read_variables(&variables, table, listed)
    cdef cnp.ndarray designs = new_matrix(n, variables.n)
    cdef double* X = <double*>designs.data
    cdef intp i, j
    cdef double u
    stream = draw(stream, DRAW_SAMPLE)
    with nogil:
        for i in range(n):
            for j in range(variables.n):
                u = unit_interval(draw(stream, i * variables.n + j))
                X[i * variables.n + j] = sampled(variables.each + j, variables.listed, u)
    return designs


cdef inline bint has_corners(const Variable* v) noexcept nogil:
    return v.kind == UNORDERED and 2 < v.count <= MOST_CORNERS


def label_columns():
    """The most values that take a column each, and what a label's number is multiplied by."""
    return MOST_CORNERS, LABEL_STEP


def positions_of(cnp.ndarray table not None, cnp.ndarray listed not None, cnp.ndarray X not None):
    """The points between which distances are taken. A choice among a few values takes a column
    for each, and so is a corner of a simplex whose edges are 1 long. Among more, it is a label."""
    cdef Variables variables
    read_variables(&variables, table, listed)
    cdef const double* x = matrix(X, ANY, variables.n)
    cdef const Variable* v
    cdef intp i, j, width = 0, n = len(X)
    cdef double value
    for j in range(variables.n):
        width += <intp>variables.each[j].count if has_corners(variables.each + j) else 1
    cdef cnp.ndarray positions = new_matrix(n, width)
    cdef double* point = <double*>positions.data
    with nogil:
        memset(point, 0, n * width * sizeof(double))
        for i in range(n):
            for j in range(variables.n):
                v, value = variables.each + j, x[i * variables.n + j]
                if has_corners(v):
                    point[<intp>clip(value, 0, v.count - 1)] = sqrt(0.5)
                    point += <intp>v.count
                else:
                    if v.is_log or v.kind == LISTED:
                        value = to_axis(v, variables.listed, value)
                    elif v.kind == UNORDERED and v.count > 2:
                        value *= LABEL_STEP
                    point[0] = value
                    point += 1
    return positions


def nearest_designs(
    cnp.ndarray table not None, cnp.ndarray listed not None, cnp.ndarray X not None
):
    """Each value moved to the nearest that its variable can take."""
    cdef Variables variables
    read_variables(&variables, table, listed)
    cdef const double* x = matrix(X, ANY, variables.n)
    cdef cnp.ndarray designs = new_matrix(len(X), variables.n)
    cdef double* nearest = <double*>designs.data
    cdef const Variable* v
    cdef intp i
    for i in range(len(X) * variables.n):
        v = variables.each + i % variables.n
        if v.kind == CONTINUOUS:
            nearest[i] = clip(x[i], v.low, v.high)
        else:
            nearest[i] = nth_value(v, variables.listed, place_of(v, variables.listed, x[i]))
    return designs


def onto_axes(
    cnp.ndarray table not None,
    cnp.ndarray listed not None,
    cnp.ndarray X not None,
    bint keeps_logarithms=False,
):
    """Return the designs on their axes: a discrete value's number, or a real's logarithm if due.

    With `keeps_logarithms`, a discrete variable on a logarithmic scale has its logarithm too.
    """
    cdef Variables variables
    read_variables(&variables, table, listed)
    cdef const double* x = matrix(X, ANY, variables.n)
    cdef cnp.ndarray T = new_matrix(len(X), variables.n)
    cdef double* t = <double*>T.data
    cdef const Variable* v
    cdef intp row, j, at
    for row in range(len(X)):
        for j in range(variables.n):
            v = variables.each + j
            at = row * variables.n + j
            if v.kind == CONTINUOUS or keeps_logarithms:
                t[at] = to_axis(v, variables.listed, x[at])
            else:
                t[at] = place_of(v, variables.listed, x[at])
    return T


def off_axes(
    cnp.ndarray table not None,
    cnp.ndarray listed not None,
    cnp.ndarray T not None,
    bint keeps_logarithms=False,
):
    """Undo `onto_axes`, but for the rounding of logarithms."""
    cdef Variables variables
    read_variables(&variables, table, listed)
    cdef const double* t = matrix(T, ANY, variables.n)
    cdef cnp.ndarray X = new_matrix(len(T), variables.n)
    cdef double* x = <double*>X.data
    cdef const Variable* v
    cdef intp row, j, at
    for row in range(len(T)):
        for j in range(variables.n):
            v = variables.each + j
            at = row * variables.n + j
            if v.kind == CONTINUOUS or keeps_logarithms:
                x[at] = from_axis(v, variables.listed, t[at])
            else:
                x[at] = nth_value(v, variables.listed, t[at])
    return X
