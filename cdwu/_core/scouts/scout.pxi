# A scout: one design that descends from a random start to the front, whatever the population does.
# `_search/proposers/scouting.py` says why, and descent.pxi has the steps. This file has its record.
#
# Designs are on their axes, as in evolution/differential.pxi. A scout works in cycles:
#
#   centre      the design that a cycle starts from
#   probes      the centre with one column moved, up or down by that column's width
#   step        to the lowest point of parabolas through the probes                      model.pxi
#   trials      a few designs along the step
#   reading     what is kept of an evaluation: its score, and then its constraints; NaN if unknown
#
# The readings of a cycle are numbered: the centre, two probes for each column, and the trials.
#
# The score is |max(f - target, 0) / span|, where the target lies ahead of the nearby front. It is
# smooth, and falls toward that part of the front.
#
# Uses: base, evolution/variation, evolution/differential

# What a scout's designs are, at present.
cdef enum:
    AT_START
    PROBING
    ON_TRIALS

cdef enum:
    CENTRE = 0
    FIRST_PROBE = 1
    N_TRIALS = 5
    # A choice is probed from this cycle on. Before that, another value would win merely by luck,
    # and take the scout to the easiest family.
    FIRST_CYCLE_WITH_CHOICES = 2

# The head of a scout's row. A checkpoint stores the rows, so all fields are doubles.
cdef struct Status:
    double serial
    double stage
    double next_reading    # the first that has not been handed out
    double n_cycles
    double n_stalls        # cycles in a row that gained little
    double is_relaxed      # whether it ignores the constraints, so as to cross infeasible regions
    double is_alone        # whether it has been near the front, where the population is not
    double front_score     # the population's best score, when the cycle began

# A view of a scout's row.
cdef struct Scout:
    Status* status
    double* centre      # (n_var,)
    double* previous    # (n_var,) the last cycle's centre
    double* width       # (n_var,) as a share of the column's range
    double* step        # (n_var,)
    double* target      # (n_obj,)
    double* span        # (n_obj,)
    double* readings    # (n_readings, 1 + n_constraints)

cdef struct Scouts:
    Space axes
    intp n_obj
    intp n_constraints
    double least_width
    double* rows        # (n, row_width)
    intp n


cdef inline intp first_trial(const Scouts* scouts) noexcept nogil:
    return FIRST_PROBE + 2 * scouts.axes.n_var


cdef inline intp n_readings(const Scouts* scouts) noexcept nogil:
    return first_trial(scouts) + N_TRIALS


cdef inline intp row_width(const Scouts* scouts) noexcept nogil:
    cdef intp n_status = sizeof(Status) // sizeof(double)
    cdef intp n_read = n_readings(scouts) * (1 + scouts.n_constraints)
    return n_status + 4 * scouts.axes.n_var + 2 * scouts.n_obj + n_read


cdef inline Scout scout_at(const Scouts* scouts, intp number) noexcept nogil:
    cdef intp n_var = scouts.axes.n_var
    cdef Scout scout
    scout.status = <Status*>(scouts.rows + number * row_width(scouts))
    scout.centre = <double*>(scout.status + 1)
    scout.previous = scout.centre + n_var
    scout.width = scout.previous + n_var
    scout.step = scout.width + n_var
    scout.target = scout.step + n_var
    scout.span = scout.target + scouts.n_obj
    scout.readings = scout.span + scouts.n_obj
    return scout


cdef int read_sizes(
    Scouts* scouts,    # OUT all but the rows
    sizes,
) except -1:
    """Read Python's `Sizes`."""
    read_space(&scouts.axes, sizes.axes)
    scouts.n_obj = sizes.n_obj
    scouts.n_constraints = sizes.n_constraints
    scouts.least_width = sizes.least_width
    if scouts.n_obj < 1 or scouts.n_constraints < 0:
        raise ValueError("scouts need an objective, and a number of constraints")
    return 0


cdef int read_scouts(Scouts* scouts, cnp.ndarray rows, sizes) except -1:
    read_sizes(scouts, sizes)
    scouts.rows = matrix(rows, ANY, row_width(scouts))
    scouts.n = len(rows)
    return 0


cdef inline double* reading_of(const Scouts* scouts, Scout scout, intp number) noexcept nogil:
    return scout.readings + number * (1 + scouts.n_constraints)


cdef inline intp end_of_stage(const Scouts* scouts, Scout scout) noexcept nogil:
    """Return the number after the last reading of the scout's stage."""
    if scout.status.stage == AT_START:
        return FIRST_PROBE
    if scout.status.stage == PROBING:
        return first_trial(scouts)
    return n_readings(scouts)


cdef double score_at(Scout scout, const double* f, intp n_obj) noexcept nogil:
    """Return the score of some objectives, which is NaN if one of them is."""
    cdef double total = 0
    cdef double offset
    cdef intp m
    for m in range(n_obj):
        offset = (f[m] - scout.target[m]) / scout.span[m]
        if not offset < 0:
            total += offset * offset
    return sqrt(total)


cdef double violation_in(const Scouts* scouts, Scout scout, const double* reading) noexcept nogil:
    """Return the sum of the unmet constraints that the scout heeds; infinity if one is unknown."""
    cdef double total = 0
    cdef intp c
    if scout.status.is_relaxed:
        return 0
    for c in range(1, 1 + scouts.n_constraints):
        if reading[c] != reading[c]:
            return INFINITY
        total += greater(reading[c], 0.0)
    return total


cdef bint reads_better(
    const Scouts* scouts, Scout scout, const double* reading, const double* other
) noexcept nogil:
    """Return whether a reading has less violation than another, or as little and a lower score."""
    cdef double violation = violation_in(scouts, scout, reading)
    cdef double other_violation = violation_in(scouts, scout, other)
    if violation != other_violation:
        return violation < other_violation
    return reading[0] < other[0]


cdef inline double width_on_axis(const Space* axes, Scout scout, intp j) noexcept nogil:
    """Return a column's width in its own units, which for whole numbers is at least 1."""
    cdef double width = scout.width[j] * (axes.high[j] - axes.low[j])
    if axes.integral[j] == WHOLE_AXIS:
        return greater(rint(width), 1.0)
    return width


cdef double probed_value(const Space* axes, Scout scout, intp j, intp side) noexcept nogil:
    """Return the value of column j in its probe 0 or 1. It is the centre's if there is none."""
    cdef double x = scout.centre[j]
    cdef double n_others = axes.high[j] - axes.low[j]
    cdef uint64_t bits
    if axes.integral[j] == FIXED_AXIS:
        return x
    if axes.integral[j] == CHOICE_AXIS:
        if scout.status.n_cycles < FIRST_CYCLE_WITH_CHOICES or n_others <= side:
            return x
        # Each cycle takes the next two of the other values, from a random one on.
        bits = draw(bits_of(scout.status.serial), j) >> 32
        bits += 2 * <uint64_t>scout.status.n_cycles + side
        x += 1 + <double>(bits % <uint64_t>n_others)
        return x - (n_others + 1) * (x > axes.high[j])

    cdef double offset = width_on_axis(axes, scout, j) * (1 - 2 * side)
    if axes.low[j] <= x + offset <= axes.high[j]:
        return x + offset
    # At a bound, both probes lie on the inner side.
    if axes.low[j] <= x - 2 * offset <= axes.high[j]:
        return x - 2 * offset
    return x


cdef bint write_design(
    const Scouts* scouts,
    Scout scout,
    intp number,       # of a reading
    double* design,    # OUT (n_var,)
) noexcept nogil:
    """Write the design of a reading, and return whether it is worth evaluating."""
    cdef const Space* axes = &scouts.axes
    cdef intp j
    memcpy(design, scout.centre, axes.n_var * sizeof(double))
    if number == CENTRE:
        return True
    if number < first_trial(scouts):
        j = (number - FIRST_PROBE) // 2
        design[j] = probed_value(axes, scout, j, (number - FIRST_PROBE) % 2)
        return design[j] != scout.centre[j]
    return write_trial(axes, scout, number - first_trial(scouts), design)


# A trial is centre + a * step + b * (centre - previous). The second term keeps up the last cycle's
# move, which follows a valley that the columns' parabolas only cross.
cdef double[N_TRIALS] SHARE_OF_STEP = [1.0, 0.4, 0.1, 0.5, 1.0]
cdef double[N_TRIALS] SHARE_OF_LAST_MOVE = [0.0, 0.0, 0.0, 0.5, 1.0]


cdef bint write_trial(
    const Space* axes,
    Scout scout,
    intp trial,
    double* design,    # IN/OUT (n_var,) the centre
) noexcept nogil:
    """Move the centre to a trial, and return whether that is worth evaluating."""
    if SHARE_OF_LAST_MOVE[trial] and scout.status.n_cycles == 0:
        return False
    cdef bint has_moved = False
    cdef double move
    cdef intp j
    for j in range(axes.n_var):
        if axes.integral[j] <= WHOLE_AXIS:
            move = SHARE_OF_STEP[trial] * scout.step[j]
            move += SHARE_OF_LAST_MOVE[trial] * (scout.centre[j] - scout.previous[j])
            design[j] = value_on_axis(axes, j, design[j] + move)
        elif SHARE_OF_STEP[trial] == 1:
            design[j] += scout.step[j]
        has_moved |= design[j] != scout.centre[j]
    return has_moved
