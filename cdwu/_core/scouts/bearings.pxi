# Where a scout stands toward the population: its target, its lag, and whether it is among others.
#
# Uses: base, geometry/cone, evolution/variation, evolution/differential, evolution/survival,
#   scouts/scout

cdef enum:
    # A place is taken if the population has this many designs near it. Fewer may be a scout's own.
    CROWD = 4

# How far ahead of the front a target lies, in spans. A nearer one would bend the score sharply.
cdef double TARGET_AHEAD = 0.5
# "Near" is this share of the space's diagonal, plus the population's own spacing there.
cdef double NEARNESS = 0.05

# The population, or a sample of it.
cdef struct Known:
    const double* T        # (n, n_var)
    intp n
    double* front          # (n_front, n_obj) the objectives to aim at; see `find_front`
    intp n_front
    const double* scale    # (n_var,) see `axis_scales`


cdef inline bint is_finite_row(const double* values, intp n) noexcept nogil:
    cdef intp i
    for i in range(n):
        if not fabs(values[i]) < INFINITY:
            return False
    return True


cdef int find_front(
    Team* team,
    Known* known,         # IN n; OUT front, n_front
    const double* F,      # IN (n, n_obj)
    const intp* state,    # IN (n,)
    const Cone* cone,
) except -1 nogil:
    """List the objectives of the rows in the best state that any has, such as feasible.

    With a cone, list the half that is nearest to its axis. A scout that aimed at the cone's edge
    would as likely end outside it.
    """
    cdef intp n_obj = cone.n_obj
    cdef Item* items = <Item*>take(team, known.n, sizeof(Item))
    cdef intp best_state = INFEASIBLE
    cdef intp n_listed = 0
    cdef double angle = 0
    cdef intp row, i
    for row in range(known.n):
        best_state = min(best_state, state[row])
    for row in range(known.n):
        if state[row] == best_state and is_finite_row(F + row * n_obj, n_obj):
            if cone.apex != NULL:
                angle = angle_of(cone, F + row * n_obj)
            items[n_listed] = Item(key=angle, row=<row_t>row, slot=0)
            n_listed += 1
    known.n_front = n_listed
    if cone.apex != NULL and n_listed > 1:
        known.n_front = (n_listed + 1) // 2
        partition_at(items, n_listed, known.n_front)
    known.front = <double*>take(team, known.n_front * n_obj, sizeof(double))
    for i in range(known.n_front):
        memcpy(known.front + i * n_obj, F + items[i].row * n_obj, n_obj * sizeof(double))
    return 0


cdef void measure_span(const Known* known, intp n_obj, double* span) noexcept nogil:
    """Set each objective's range over the front; or if it has none, its magnitude; or else 1."""
    cdef double least, most
    cdef intp m, row
    for m in range(n_obj):
        least = INFINITY
        most = -INFINITY
        for row in range(known.n_front):
            least = lesser(least, known.front[row * n_obj + m])
            most = greater(most, known.front[row * n_obj + m])
        span[m] = most - least
        if span[m] == 0:
            span[m] = fabs(most)
        if not DBL_MIN < span[m] < INFINITY:
            span[m] = 1


cdef double best_known_score(const Known* known, Scout scout, intp n_obj) noexcept nogil:
    """Return the least score on the front, or infinity if that has no rows."""
    cdef double best = INFINITY
    cdef intp row
    for row in range(known.n_front):
        best = lesser(score_at(scout, known.front + row * n_obj, n_obj), best)
    return best


cdef void take_aim(
    const Known* known,
    Scout scout,        # OUT target, span
    const double* f,    # IN (n_obj,) the scout's objectives
    intp n_obj,
) noexcept nogil:
    """Put the target ahead of the front's row that `f` lags least, and ahead of `f` too."""
    measure_span(known, n_obj, scout.span)
    cdef const double* nearest = f
    cdef double least_lag = INFINITY
    cdef double lag
    cdef intp m, row
    for row in range(known.n_front):
        memcpy(scout.target, known.front + row * n_obj, n_obj * sizeof(double))
        lag = score_at(scout, f, n_obj)
        if lag < least_lag:
            nearest = known.front + row * n_obj
            least_lag = lag

    cdef double lead = INFINITY
    for m in range(n_obj):
        lead = lesser((nearest[m] - f[m]) / scout.span[m], lead)
    for m in range(n_obj):
        scout.target[m] = nearest[m] - (TARGET_AHEAD + greater(lead, 0.0)) * scout.span[m]


cdef struct Ranked:
    intp row
    double square


cdef Ranked last_of_crowd(const Known* known, const double* x, intp n_var) noexcept nogil:
    """Return the CROWD-th nearest row to `x`, or the farthest if there are fewer."""
    cdef Ranked[CROWD] nearest
    cdef intp n_ranked = 0
    cdef double square
    cdef intp row, place
    for row in range(known.n):
        square = square_on_axes(x, known.T + row * n_var, known.scale, n_var)
        if n_ranked < CROWD:
            n_ranked += 1
        elif square >= nearest[CROWD - 1].square:
            continue
        place = n_ranked - 1
        while place > 0 and nearest[place - 1].square > square:
            nearest[place] = nearest[place - 1]
            place -= 1
        nearest[place] = Ranked(row=row, square=square)
    return nearest[n_ranked - 1]


cdef bint is_among_known(const Known* known, const double* x, intp n_var) noexcept nogil:
    """Return whether a crowd of the population is near the design `x`."""
    cdef Ranked last = last_of_crowd(known, x, n_var)
    cdef Ranked its_last = last_of_crowd(known, known.T + last.row * n_var, n_var)
    return sqrt(last.square) < NEARNESS * sqrt(<double>n_var) + sqrt(its_last.square)


cdef enum:
    # A start is the most remote of 1, 4 or 16 random designs, in turn. A narrow valley tends to
    # lie beyond the known ones, but one between them is met only by chance.
    N_KINDS_OF_START = 3
    # Remoteness is judged by this many of the population.
    N_REPELLING = 32

cdef struct Starts:
    Space axes
    Known known
    uint64_t stream
    intp first_serial
    intp n
    double* designs    # OUT (n, n_var)


cdef void draw_start(const Space* axes, uint64_t stream, double* x) noexcept nogil:
    """Draw a design. A real value is the mean of two draws: in a space's corners, far from every
    valley, the widest one wins."""
    cdef double share
    cdef intp j
    for j in range(axes.n_var):
        share = unit_interval(draw(stream, 2 * j))
        if axes.integral[j] == WHOLE_AXIS or axes.integral[j] == CHOICE_AXIS:
            x[j] = axes.low[j] + floor(share * (axes.high[j] - axes.low[j] + 1))
        else:
            share = 0.5 * (share + unit_interval(draw(stream, 2 * j + 1)))
            x[j] = axes.low[j] + share * (axes.high[j] - axes.low[j])
        x[j] = lesser(x[j], axes.high[j])


cdef double remoteness_of(const Known* known, const double* x, intp n_var) noexcept nogil:
    """Return the squared distance to the nearest of up to N_REPELLING rows, at equal steps."""
    cdef intp n_compared = min(<intp>N_REPELLING, known.n)
    cdef double least = INFINITY
    cdef intp i, row
    for i in range(n_compared):
        row = i * known.n // n_compared
        least = lesser(least, square_on_axes(x, known.T + row * n_var, known.scale, n_var))
    return least


cdef int lead_starts(Team* team, void* task) except -1 nogil:
    cdef Starts* job = <Starts*>task
    cdef intp n_var = job.axes.n_var
    cdef double* drawn = <double*>take(team, n_var, sizeof(double))
    cdef double remoteness, greatest
    cdef intp i, serial, attempt
    job.known.scale = axis_scales(team, &job.axes)
    for i in range(job.n):
        serial = job.first_serial + i
        greatest = -1
        for attempt in range(1 << 2 * (serial % N_KINDS_OF_START)):
            draw_start(&job.axes, draw(draw(job.stream, serial), attempt), drawn)
            remoteness = remoteness_of(&job.known, drawn, n_var)
            if remoteness > greatest:
                greatest = remoteness
                memcpy(job.designs + i * n_var, drawn, n_var * sizeof(double))
    return 0


def remote_starts(
    cnp.ndarray axes not None, cnp.ndarray T not None, intp first_serial, intp n, uint64_t stream
):
    """Return a random start for each of `n` scouts, most of them far from the designs `T`."""
    cdef Starts job
    read_space(&job.axes, axes)
    job.known.T = matrix(T, ANY, job.axes.n_var)
    job.known.n = len(T)
    if first_serial < 0:
        raise ValueError("a scout's serial number is negative")
    job.first_serial = first_serial
    job.n = n
    job.stream = draw(stream, DRAW_SCOUTS)
    cdef cnp.ndarray designs = new_matrix(n, job.axes.n_var)
    job.designs = <double*>designs.data
    perform(lead_starts, &job, threads=1, work=0)
    return designs


cdef bint has_company(const Known* known, const double* x, intp n_var) noexcept nogil:
    """Return whether CROWD rows are within NEARNESS of the diagonal from the design `x`."""
    cdef double most = NEARNESS * NEARNESS * n_var
    cdef intp n_near = 0
    cdef intp row
    for row in range(known.n):
        n_near += square_on_axes(x, known.T + row * n_var, known.scale, n_var) < most
        if n_near == CROWD:
            return True
    return False


cdef struct Loneliness:
    Space axes
    Known known
    const double* designs    # (n, n_var)
    intp n
    intp* lonely             # OUT (n_lonely,)
    intp n_lonely


cdef int lead_loneliness(Team* team, void* task) except -1 nogil:
    cdef Loneliness* job = <Loneliness*>task
    cdef intp n_var = job.axes.n_var
    cdef intp row
    job.known.scale = axis_scales(team, &job.axes)
    job.n_lonely = 0
    for row in range(job.n):
        if not has_company(&job.known, job.designs + row * n_var, n_var):
            job.lonely[job.n_lonely] = row
            job.n_lonely += 1
    return 0


def lonely_rows(cnp.ndarray axes not None, cnp.ndarray T not None, cnp.ndarray known_T not None):
    """Return the rows of `T` that have few of the designs `known_T` near them."""
    cdef Loneliness job
    read_space(&job.axes, axes)
    job.known.T = matrix(known_T, ANY, job.axes.n_var)
    job.known.n = len(known_T)
    job.designs = matrix(T, ANY, job.axes.n_var)
    job.n = len(T)
    cdef cnp.ndarray lonely = new_vector(job.n, cnp.NPY_INTP)
    job.lonely = <intp*>lonely.data
    perform(lead_loneliness, &job, threads=1, work=0)
    return lonely[:job.n_lonely]
