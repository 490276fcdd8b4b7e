# Differential moves, and the share of the children that each operator has earned.
#
# A differential child is x + f (a - b), for a parent x and two other designs a and b. It has the
# population's own scale and slant, which crossover and mutation of single variables lack.
#
#   CROSSOVER    the child that crossover and mutation made is left as it is
#   WIDE         a and b are any two rows, which follows a slanted valley
#   LOCAL        a and b are near x, which follows a curved set and stays within x's family
#
# Designs are given on their axes (see `_search/space/axes.py`), as a matrix T. An *origin* says
# where a design came from, in two numbers: its source, and for an operator's child the length of
# its step. An operator earns the steps of its children that survive. Counting survivors alone
# would reward steps that are too short to matter.
#
# Uses: base, evolution/variation

# What the third row of the axes says of a column.
cdef enum:
    REAL_AXIS
    WHOLE_AXIS
    CHOICE_AXIS
    FIXED_AXIS

# Sources. Those from FIRST_SCOUT on are the scouts, by their serial numbers.
cdef enum:
    CROSSOVER
    WIDE
    LOCAL
    N_OPERATORS
    FIRST_SCOUT = N_OPERATORS

cdef enum:
    # The purposes of random numbers, after those of variation.pxi.
    DRAW_DIFFERENTIAL = 16
    DRAW_SCOUTS
    # A local child's a and b are the nearest two of this many rows.
    N_COMPARED = 16

# The range of f.
cdef double LEAST_FACTOR = 0.2
cdef double MOST_WIDE_FACTOR = 0.8
cdef double MOST_LOCAL_FACTOR = 1.0

cdef struct Origin:
    double source
    double detail    # a child's step, or the number of a scout's reading

# What each operator has earned, and for how many children. Both fade with each generation.
cdef struct Tally:
    double[N_OPERATORS] earned
    double[N_OPERATORS] n_children

cdef struct Mixing:
    Space axes
    bint are_all_real
    const double* scale        # (n_var,) see `axis_scales`
    const double* T            # (n_rows, n_var)
    intp n_rows
    const double* isolation    # (n_rows,) or NULL
    const intp* parents        # (n_children,) in pairs
    intp n_children
    double[N_OPERATORS] share
    uint64_t stream
    double* children           # IN/OUT (n_children, n_var)
    Origin* origins            # OUT (n_children,)


cdef double* axis_scales(Team* team, const Space* axes) except NULL nogil:
    """Return what makes each column span 1; but 1 for a choice, and 0 for a constant."""
    cdef double* scale = <double*>take_zeros(team, axes.n_var, sizeof(double))
    cdef intp j
    for j in range(axes.n_var):
        if axes.integral[j] == CHOICE_AXIS:
            scale[j] = 1
        elif axes.high[j] - axes.low[j] > DBL_MIN:
            scale[j] = 1 / (axes.high[j] - axes.low[j])
    return scale


@cython.callspec("INLINED")
cdef inline double square_of_column(double a, double b, double scale) noexcept nogil:
    """Return a column's part of a squared distance: at most 1, as for two values of a choice."""
    cdef double difference = (a - b) * scale
    return lesser(difference * difference, 1.0)


@cython.callspec("INLINED")
cdef inline double square_on_axes(
    const double* a, const double* b, const double* scale, intp n_var
) noexcept nogil:
    """Return the squared distance between two designs."""
    # Four sums, in a fixed order, so that no addition waits for the one before.
    cdef double[4] totals = [0, 0, 0, 0]
    cdef intp n_grouped = n_var - n_var % 4
    cdef intp j, k
    for j in range(0, n_grouped, 4):
        for k in range(4):
            totals[k] += square_of_column(a[j + k], b[j + k], scale[j + k])
    cdef double total = (totals[0] + totals[1]) + (totals[2] + totals[3])
    for j in range(n_grouped, n_var):
        total += square_of_column(a[j], b[j], scale[j])
    return total


@cython.callspec("INLINED")
cdef inline double value_on_axis(const Space* axes, intp j, double value) noexcept nogil:
    """Return the nearest value that an ordered column can take."""
    if axes.integral[j] == WHOLE_AXIS:
        value = rint(value) + 0.0
    return clip(value, axes.low[j], axes.high[j])


@cython.callspec("INLINED")
cdef inline double square_to_row(const Mixing* job, const double* x, intp row) noexcept nogil:
    return square_on_axes(x, job.T + row * job.axes.n_var, job.scale, job.axes.n_var)


cdef struct Move:
    intp parent
    intp head    # a
    intp tail    # b
    double factor


@cython.callspec("INLINED")
cdef inline Move wide_move(const Mixing* job, intp child, uint64_t stream) noexcept nogil:
    """Return a move of the child's own parent, by the difference of two different rows."""
    cdef uint64_t bits = draw(stream, 0)
    cdef Move move
    move.parent = job.parents[child]
    move.head = below(bits, job.n_rows)
    move.tail = (move.head + 1 + below(bits >> 32, job.n_rows - 1)) % job.n_rows
    move.factor = LEAST_FACTOR + (MOST_WIDE_FACTOR - LEAST_FACTOR) * unit_interval(draw(stream, 1))
    return move


@cython.callspec("INLINED")
cdef inline intp isolated_parent(const Mixing* job, intp child, uint64_t bits) noexcept nogil:
    """Return the more isolated of two random rows, however good; or else the child's own parent.

    So a small family breeds even while its members lag a little.
    """
    if job.isolation == NULL:
        return job.parents[child]
    cdef intp first = below(bits, job.n_rows)
    cdef intp second = below(bits >> 32, job.n_rows)
    if job.isolation[second] > job.isolation[first]:
        return second
    return first


@cython.callspec("INLINED")
cdef inline Move local_move(const Mixing* job, intp child, uint64_t stream) noexcept nogil:
    """Return a move by the difference of the parent's two nearest among N_COMPARED rows.

    Those follow one another from a random row on, which is the same for N_COMPARED children in a
    row. So they are quick to read.
    """
    cdef Move move
    move.parent = isolated_parent(job, child, draw(stream, 0))
    move.head = move.parent
    move.tail = move.parent
    cdef const double* x = job.T + move.parent * job.axes.n_var
    cdef intp row = below(draw(~job.stream, child // N_COMPARED), job.n_rows)
    cdef double nearest = INFINITY
    cdef double next_nearest = INFINITY
    cdef double square
    for _ in range(min(<intp>N_COMPARED, job.n_rows)):
        square = INFINITY if row == move.parent else square_to_row(job, x, row)
        if square < nearest:
            move.tail = move.head
            next_nearest = nearest
            move.head = row
            nearest = square
        elif square < next_nearest:
            move.tail = row
            next_nearest = square
        row += 1
        if row == job.n_rows:
            row = 0
    move.factor = LEAST_FACTOR + (MOST_LOCAL_FACTOR - LEAST_FACTOR) * unit_interval(draw(stream, 1))
    if draw(stream, 2) & 1:
        move.factor = -move.factor
    return move


@cython.callspec("INLINED")
cdef inline void make_move(const Mixing* job, Move move, double* child) noexcept nogil:
    """Set child = x + f (a - b) in the ordered columns, and x in the others."""
    cdef intp n_var = job.axes.n_var
    cdef const double* x = job.T + move.parent * n_var
    cdef const double* a = job.T + move.head * n_var
    cdef const double* b = job.T + move.tail * n_var
    cdef intp j
    if job.are_all_real:
        # The same as below, in a loop that vectorises.
        for j in range(n_var):
            child[j] = clip(x[j] + move.factor * (a[j] - b[j]), job.axes.low[j], job.axes.high[j])
        return
    for j in range(n_var):
        child[j] = x[j]
        if job.axes.integral[j] <= WHOLE_AXIS:
            child[j] = value_on_axis(&job.axes, j, x[j] + move.factor * (a[j] - b[j]))


@cython.callspec("INLINED")
cdef inline Origin mix_child(const Mixing* job, intp child) noexcept nogil:
    """Draw a child's operator by the shares, apply it, and return the child's origin."""
    cdef double* x = job.children + child * job.axes.n_var
    cdef uint64_t stream = draw(job.stream, child)
    cdef double chance = unit_interval(stream)
    cdef double square
    if chance < job.share[<intp>CROSSOVER]:
        square = lesser(
            square_to_row(job, x, job.parents[child]), square_to_row(job, x, job.parents[child ^ 1])
        )
        return Origin(source=CROSSOVER, detail=sqrt(square))

    cdef Move move
    cdef int source
    if chance < job.share[<intp>CROSSOVER] + job.share[<intp>WIDE]:
        source = WIDE
        move = wide_move(job, child, stream)
    else:
        source = LOCAL
        move = local_move(job, child, stream)
    make_move(job, move, x)
    return Origin(source=source, detail=sqrt(square_to_row(job, x, move.parent)))


@cython.callspec("INLINED")
cdef inline intp mixed_per_item(const Mixing* job) noexcept nogil:
    return groups_of(GENES_PER_ITEM, job.axes.n_var)


@cython.callspec("INLINED")
cdef inline void mix_children(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Mixing* job = <Mixing*>data
    cdef intp first = item * mixed_per_item(job)
    cdef intp child
    for child in range(first, min(first + mixed_per_item(job), job.n_children)):
        job.origins[child] = mix_child(job, child)


cdef extern from *:
    "CDWU_LOOP(MIX_CHILDREN, mix_children)"
    Loop MIX_CHILDREN


cdef int lead_mixing(Team* team, void* task) except -1 nogil:
    cdef Mixing* job = <Mixing*>task
    cdef intp j
    job.scale = axis_scales(team, &job.axes)
    job.are_all_real = True
    for j in range(job.axes.n_var):
        job.are_all_real &= job.axes.integral[j] == REAL_AXIS
    return share(team, MIX_CHILDREN, job, groups_of(job.n_children, mixed_per_item(job)))


cdef void fill_shares(
    const Tally* tally,
    const double* least_share,    # IN (N_OPERATORS,)
    double* share,                # OUT (N_OPERATORS,)
) noexcept nogil:
    """Give each operator its least share, and the rest by its squared earnings for each child."""
    cdef double total = 0
    cdef double rest = 1
    cdef double rate
    cdef intp operator
    for operator in range(N_OPERATORS):
        rate = tally.earned[operator] / greater(tally.n_children[operator], 1.0)
        # If nothing has been earned, the shares are equal.
        share[operator] = rate * rate + DBL_MIN
        total += share[operator]
        rest -= least_share[operator]
    for operator in range(N_OPERATORS):
        share[operator] = least_share[operator] + rest * (share[operator] / total)


def mix_in_differentials(
    cnp.ndarray axes not None,
    cnp.ndarray T not None,
    cnp.ndarray isolation,
    cnp.ndarray parents not None,
    cnp.ndarray children not None,
    cnp.ndarray tally not None,
    cnp.ndarray least_shares not None,
    uint64_t stream,
    int threads,
):
    """Replace some of the children by differential moves, in place, and return all their origins.

    Parameters
    ----------
    axes : ndarray of shape (3, n_var)
        Each column's lowest value, highest value and kind.
    T : ndarray of shape (n_rows, n_var)
        The designs that breed.
    isolation : ndarray of shape (n_rows,) or None
        How far each is from the others, if that is known.
    parents : ndarray of shape (n_children,)
        Rows of `T`, in pairs.
    children : ndarray of shape (n_children, n_var)
        What crossover and mutation made of those.
    tally : ndarray of shape (2, 3)
        From `tally_survivors`, or zeros.
    least_shares : ndarray of shape (3,)
        What each operator gets, whatever it has earned.
    stream, threads : int

    Returns
    -------
    ndarray of shape (n_children, 2)
    """
    cdef Mixing job
    read_space(&job.axes, axes)
    job.T = matrix(T, ANY, job.axes.n_var)
    job.n_rows = len(T)
    job.isolation = optional_vector(isolation, job.n_rows)
    job.parents = row_numbers(parents, job.n_rows)
    job.n_children = len(parents)
    if job.n_children % 2:
        raise ValueError("parents must come in pairs")
    job.children = matrix(children, job.n_children, job.axes.n_var)
    job.stream = draw(stream, DRAW_DIFFERENTIAL)
    cdef const Tally* earnings = <Tally*>matrix(tally, 2, N_OPERATORS)
    fill_shares(earnings, vector(least_shares, N_OPERATORS), job.share)
    cdef cnp.ndarray origins = new_matrix(job.n_children, 2)
    job.origins = <Origin*>origins.data
    perform(lead_mixing, &job, threads, 15.0 * job.n_children * job.axes.n_var)
    return origins


cdef inline bint is_bred(Origin origin) noexcept nogil:
    return 0 <= origin.source < N_OPERATORS


def tally_survivors(
    cnp.ndarray tally not None,
    cnp.ndarray origins not None,
    intp first_id,
    cnp.ndarray survivors not None,
    cnp.ndarray worth not None,
    double memory,
):
    """Return the tally after a generation, in which the old one counts for the share `memory`.

    The generation's designs have these `origins`, and the ids from `first_id` on. `survivors` are
    the ids of all that the method has kept. `worth`, (3,), multiplies each operator's steps.
    """
    cdef const Tally* before = <Tally*>matrix(tally, 2, N_OPERATORS)
    cdef const Origin* origin = <Origin*>matrix(origins, ANY, 2)
    cdef const intp* ids = <intp*>data_of(survivors, cnp.NPY_INTP, 1, ANY, ANY)
    cdef const double* factor = vector(worth, N_OPERATORS)
    cdef intp n_designs = len(origins)
    cdef cnp.ndarray result = new_matrix(2, N_OPERATORS)
    cdef Tally* after = <Tally*>result.data
    cdef intp operator, row, i
    for operator in range(N_OPERATORS):
        after.earned[operator] = memory * before.earned[operator]
        after.n_children[operator] = memory * before.n_children[operator]
    for row in range(n_designs):
        if is_bred(origin[row]):
            after.n_children[<intp>origin[row].source] += 1
    for i in range(len(survivors)):
        row = ids[i] - first_id
        if 0 <= row < n_designs and is_bred(origin[row]):
            operator = <intp>origin[row].source
            after.earned[operator] += factor[operator] * origin[row].detail
    return result
