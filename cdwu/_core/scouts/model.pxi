# A scout's step: to the lowest point of a model of its readings, within the modelled constraints.
#
# With d the step of column j in units of its range, the probes give each part of a reading (the
# score, and each constraint) a parabola in each column:
#
#     part(d) = part(0) + sum over j of (slope[j] d[j] + bend[j] d[j]**2)
#
# The step minimises the Lagrangian, score + sum over c of multiplier[c] * constraint[c], column by
# column. Each multiplier is the least that makes the model meet its constraint, and they are found
# in turn by bisection. A column with no parabola, such as a choice, goes to its better probe.
#
# `step_of` in tests/reference/scouts.py is the plain definition.
#
# Uses: base, evolution/variation, evolution/differential, scouts/scout

cdef enum:
    N_SWEEPS = 4
    N_BISECTIONS = 20

# A step is at most this many widths long.
cdef double REACH = 20

cdef struct Model:
    intp n_var
    intp n_parts
    const double* at_centre    # (n_parts,)
    double* slope              # (n_parts, n_var) 0 for a column with no parabola
    double* bend               # (n_parts, n_var)
    double* reach              # (n_var,) the longest step; 0 for a column with no parabola
    double* lowest             # (n_var,) the step to the lower bound
    double* highest            # (n_var,)
    # The Lagrangian's, for the multipliers so far.
    double* multiplier         # (n_parts,) 1 for the score
    double* total_slope        # (n_var,)
    double* total_bend         # (n_var,)
    double* steepness          # (n_var,) the sum of its terms' absolute slopes


cdef bint fit_column(const Scouts* scouts, Scout scout, Model* model, intp j) noexcept nogil:
    """Fit a column's parabolas, and return whether it has them all."""
    cdef const Space* axes = &scouts.axes
    cdef double extent = axes.high[j] - axes.low[j]
    cdef double first = (probed_value(axes, scout, j, 0) - scout.centre[j]) / extent
    cdef double second = (probed_value(axes, scout, j, 1) - scout.centre[j]) / extent
    cdef const double* at_first = reading_of(scouts, scout, FIRST_PROBE + 2 * j)
    cdef const double* at_second = reading_of(scouts, scout, FIRST_PROBE + 2 * j + 1)
    cdef bint is_fitted = axes.integral[j] <= WHOLE_AXIS
    cdef double first_slope, second_slope, bend
    cdef intp part
    for part in range(model.n_parts):
        first_slope = (at_first[part] - model.at_centre[part]) / first
        second_slope = (at_second[part] - model.at_centre[part]) / second
        bend = (first_slope - second_slope) / (first - second)
        model.bend[part * model.n_var + j] = bend
        model.slope[part * model.n_var + j] = first_slope - bend * first
        is_fitted &= fabs(bend) < INFINITY
    if not is_fitted:
        for part in range(model.n_parts):
            model.slope[part * model.n_var + j] = 0
            model.bend[part * model.n_var + j] = 0
        return False
    model.reach[j] = lesser(REACH * width_on_axis(axes, scout, j) / extent, 1.0)
    model.lowest[j] = (axes.low[j] - scout.centre[j]) / extent
    model.highest[j] = (axes.high[j] - scout.centre[j]) / extent
    return True


cdef double step_to_better_probe(const Scouts* scouts, Scout scout, intp j) noexcept nogil:
    """Return the step to the best of a column's two probes and the centre."""
    cdef const double* best = reading_of(scouts, scout, CENTRE)
    cdef const double* reading
    cdef double step = 0
    cdef intp side
    for side in range(2):
        reading = reading_of(scouts, scout, FIRST_PROBE + 2 * j + side)
        if reads_better(scouts, scout, reading, best):
            best = reading
            step = probed_value(&scouts.axes, scout, j, side) - scout.centre[j]
    return step


cdef inline double lowest_point(const Model* model, intp j, intp part, double added) noexcept nogil:
    """Return a column's step, if the multiplier of `part` were larger by `added`."""
    cdef double own_slope = model.slope[part * model.n_var + j]
    cdef double slope = model.total_slope[j] + added * own_slope
    cdef double bend = model.total_bend[j] + added * model.bend[part * model.n_var + j]
    cdef double steepness = model.steepness[j] + added * fabs(own_slope)
    if not steepness > 0:
        return 0
    # The least bend keeps the step within reach, and lets it change smoothly with a multiplier.
    bend = greater(bend, steepness / (2 * model.reach[j]))
    return clip(-slope / (2 * bend), model.lowest[j], model.highest[j])


cdef bint is_met(const Model* model, intp part, double added) noexcept nogil:
    """Return whether the step would meet a modelled constraint, with `added` as its multiplier."""
    cdef double value = model.at_centre[part]
    cdef double step
    cdef intp j, at
    for j in range(model.n_var):
        step = lowest_point(model, j, part, added)
        at = part * model.n_var + j
        value += (model.slope[at] + model.bend[at] * step) * step
    return value <= 0


cdef void set_multiplier(Model* model, intp part, double multiplier) noexcept nogil:
    """Set a multiplier, and bring the Lagrangian up to date."""
    cdef double added = multiplier - model.multiplier[part]
    cdef intp j
    model.multiplier[part] = multiplier
    for j in range(model.n_var):
        model.total_slope[j] += added * model.slope[part * model.n_var + j]
        model.total_bend[j] += added * model.bend[part * model.n_var + j]
        model.steepness[j] += added * fabs(model.slope[part * model.n_var + j])


cdef double total_steepness(const Model* model, intp part) noexcept nogil:
    cdef double total = 0
    cdef intp j
    for j in range(model.n_var):
        total += fabs(model.slope[part * model.n_var + j])
    return total


cdef void meet_constraint(Model* model, intp part) noexcept nogil:
    """Give a constraint the least multiplier that meets it, or a very large one if none does."""
    if model.multiplier[part]:
        set_multiplier(model, part, 0)
    cdef double own_steepness = total_steepness(model, part)
    if own_steepness == 0 or is_met(model, part, 0):
        return
    # The multiplier is unit * share / (1 - share), for a share between 0 and 1.
    cdef double unit = (total_steepness(model, 0) or 1) / own_steepness
    cdef double low = 0
    cdef double high = 1 - 2.0 ** -10
    cdef double middle
    for _ in range(N_BISECTIONS):
        middle = 0.5 * (low + high)
        if is_met(model, part, unit * middle / (1 - middle)):
            high = middle
        else:
            low = middle
    set_multiplier(model, part, unit * high / (1 - high))


cdef inline double* take_doubles(Team* team, intp count) except NULL nogil:
    return <double*>take_zeros(team, count, sizeof(double))


cdef int find_step(
    Team* team,
    const Scouts* scouts,
    Scout scout,    # IN the centre's and the probes' readings; OUT step
) except -1 nogil:
    """Fit the model, and step to its lowest point."""
    cdef const Space* axes = &scouts.axes
    cdef Mark mark = team.memory
    cdef Model model
    cdef intp j, part
    model.n_var = axes.n_var
    model.n_parts = 1 if scout.status.is_relaxed else 1 + scouts.n_constraints
    model.at_centre = reading_of(scouts, scout, CENTRE)
    model.slope = take_doubles(team, model.n_parts * model.n_var)
    model.bend = take_doubles(team, model.n_parts * model.n_var)
    model.reach = take_doubles(team, model.n_var)
    model.lowest = take_doubles(team, model.n_var)
    model.highest = take_doubles(team, model.n_var)
    model.multiplier = take_doubles(team, model.n_parts)
    model.total_slope = take_doubles(team, model.n_var)
    model.total_bend = take_doubles(team, model.n_var)
    model.steepness = take_doubles(team, model.n_var)
    for j in range(model.n_var):
        if not fit_column(scouts, scout, &model, j):
            scout.step[j] = step_to_better_probe(scouts, scout, j)

    set_multiplier(&model, 0, 1)
    for _ in range(N_SWEEPS):
        for part in range(1, model.n_parts):
            meet_constraint(&model, part)
    for j in range(model.n_var):
        if model.reach[j]:
            scout.step[j] = lowest_point(&model, j, 0, 0) * (axes.high[j] - axes.low[j])
            if scout.step[j] != scout.step[j]:
                # The multipliers have overflowed.
                scout.step[j] = 0
    release(team, mark)
    return 0
