# The scouts' generation. Start reading at scout.pxi, which has the words.
#
# 1. `hand_out_designs` gives the next designs of each scout's stage, within a quota.
# 2. `advance_scouts` records their readings, and each scout's best evaluation so far.
# 3. It moves on each scout whose stage has been handed out, and has no design still waiting:
#
#    after the start     take aim, and probe
#    after the probes    find the step, and try it
#    after the trials    judge the cycle; then end, or go to the best design and probe again
#
# A design that was never evaluated, because it broke a cheap constraint or was a repeat, merely has
# no reading.
#
# Uses: base, geometry/cone, evolution/variation, evolution/differential, evolution/survival,
#   scouts/scout, scouts/model, scouts/bearings

# What has become of a scout.
cdef enum:
    UNDER_WAY
    # It has ended behind the front, or with no feasible design.
    GAVE_UP
    ARRIVED

cdef enum:
    MOST_STALLS = 3
    MOST_CYCLES = 40

# Widths, as shares of a column's range.
cdef double FIRST_WIDTH = 0.05
cdef double MOST_WIDTH = 0.1
cdef double LEAST_WIDTH = 1e-9
# The next width is this share of the column's move, but at least that share of the last width.
cdef double WIDTH_PER_MOVE = 0.5
cdef double WIDTH_LEFT = 0.25
# Lags, in spans. A scout within the first is on the front, and within the second it is near it.
cdef double ON_THE_FRONT = 0.01
cdef double NEAR_THE_FRONT = 0.05
# A cycle stalls if it gains less than this share of the lag or the violation, or than that amount.
cdef double STALLED_SHARE = 0.1
cdef double STALLED_GAIN = 1e-3

cdef struct Advance:
    Scouts scouts
    Known known
    const double* known_F    # (known.n, n_obj)
    const intp* known_state  # (known.n,)
    Cone cone
    # The table: a row for each scout's best evaluation so far, if it has one, and then the batch.
    const double* T          # (n_rows, n_var)
    const double* F          # (n_rows, n_obj)
    const double* G          # (n_rows, n_constraints) or NULL
    const intp* state        # (n_rows,)
    intp n_rows
    const Origin* origins    # (n_origins,) of the batch
    intp n_origins
    const Origin* waiting    # (n_waiting,) of the designs that have no results yet
    intp n_waiting
    intp* best               # IN/OUT (scouts.n,) each one's row of the table, or -1
    intp* fates              # OUT (scouts.n,)
    double* scratch          # (1 + n_constraints,) a reading


cdef void read_row(const Advance* job, Scout scout, intp row, double* reading) noexcept nogil:
    """Write the reading of a row of the table, which has not failed."""
    cdef intp n_constraints = job.scouts.n_constraints
    cdef intp c
    reading[0] = score_at(scout, job.F + row * job.scouts.n_obj, job.scouts.n_obj)
    for c in range(n_constraints):
        reading[1 + c] = NAN if job.G == NULL else job.G[row * n_constraints + c]


cdef void record_readings(Advance* job, intp number) noexcept nogil:
    """Take in the batch's evaluations of one scout's designs."""
    cdef const Scouts* scouts = &job.scouts
    cdef Scout scout = scout_at(scouts, number)
    cdef intp first_row = job.n_rows - job.n_origins
    cdef double* best_reading = job.scratch
    cdef double* reading
    cdef Origin origin
    cdef intp row
    for row in range(first_row, job.n_rows):
        origin = job.origins[row - first_row]
        if origin.source != FIRST_SCOUT + scout.status.serial or job.state[row] == FAILED:
            continue
        if job.best[number] < 0:
            job.best[number] = row
        elif FIRST_PROBE <= origin.detail < n_readings(scouts):
            reading = reading_of(scouts, scout, <intp>origin.detail)
            read_row(job, scout, row, reading)
            read_row(job, scout, job.best[number], best_reading)
            if reads_better(scouts, scout, reading, best_reading):
                job.best[number] = row


cdef bint has_finished_stage(const Advance* job, Scout scout) noexcept nogil:
    cdef intp i
    if scout.status.next_reading < end_of_stage(&job.scouts, scout):
        return False
    for i in range(job.n_waiting):
        if job.waiting[i].source == FIRST_SCOUT + scout.status.serial:
            return False
    return True


cdef void begin_cycle(const Advance* job, Scout scout, intp row) noexcept nogil:
    """Make a row of the table the centre, take aim from it, and begin to probe."""
    cdef const Scouts* scouts = &job.scouts
    cdef intp n_var = scouts.axes.n_var
    cdef intp i
    memcpy(scout.previous, scout.centre, n_var * sizeof(double))
    memcpy(scout.centre, job.T + row * n_var, n_var * sizeof(double))
    take_aim(&job.known, scout, job.F + row * scouts.n_obj, scouts.n_obj)
    scout.status.front_score = best_known_score(&job.known, scout, scouts.n_obj)
    for i in range(n_readings(scouts) * (1 + scouts.n_constraints)):
        scout.readings[i] = NAN
    read_row(job, scout, row, reading_of(scouts, scout, CENTRE))
    scout.status.stage = PROBING
    scout.status.next_reading = FIRST_PROBE


cdef void fit_widths(const Scouts* scouts, Scout scout, const double* x) noexcept nogil:
    """Fit the widths to the move from the centre to `x`."""
    cdef const Space* axes = &scouts.axes
    cdef double move, width
    cdef intp j
    for j in range(axes.n_var):
        move = fabs(x[j] - scout.centre[j]) / greater(axes.high[j] - axes.low[j], DBL_MIN)
        width = greater(WIDTH_PER_MOVE * move, WIDTH_LEFT * scout.width[j])
        scout.width[j] = greater(clip(width, LEAST_WIDTH, MOST_WIDTH), scouts.least_width)


cdef bint has_stalled(
    const Scouts* scouts, Scout scout, const double* reading, double lag
) noexcept nogil:
    """Return whether a cycle that ended with this reading and lag has gained too little."""
    cdef const double* before = reading_of(scouts, scout, CENTRE)
    cdef double violation = violation_in(scouts, scout, reading)
    cdef double violation_before = violation_in(scouts, scout, before)
    if violation_before > 0:
        return not violation_before - violation > STALLED_SHARE * violation
    return not before[0] - reading[0] > greater(STALLED_SHARE * fabs(lag), STALLED_GAIN)


cdef int judge_cycle(const Advance* job, Scout scout, intp row) noexcept nogil:
    """Return the fate of a scout whose cycle has ended with this best row."""
    cdef const Scouts* scouts = &job.scouts
    cdef Status* status = scout.status
    cdef const double* x = job.T + row * scouts.axes.n_var
    cdef double* reading = job.scratch
    read_row(job, scout, row, reading)
    cdef double lag = reading[0] - best_known_score(&job.known, scout, scouts.n_obj)
    cdef bint is_feasible = job.state[row] <= OFF_LIMITS
    cdef bint is_known = is_among_known(&job.known, x, scouts.axes.n_var)
    # The population may have taken in this very design, so go by the front as it was.
    cdef bint leads = is_feasible and reading[0] < status.front_score - ON_THE_FRONT

    status.n_cycles += 1
    status.n_stalls += 1
    if not has_stalled(scouts, scout, reading, lag):
        status.n_stalls = 0
    if status.is_relaxed and status.n_stalls:
        # From here it must find its way to a feasible design.
        status.is_relaxed = False
        status.n_stalls = 0
    status.is_alone = is_feasible and lag < NEAR_THE_FRONT and (status.is_alone or not is_known)

    cdef bint has_joined = is_known and not (leads or status.is_alone or status.is_relaxed)
    if not has_joined and status.n_stalls < MOST_STALLS and status.n_cycles < MOST_CYCLES:
        return UNDER_WAY
    if is_feasible and lag < ON_THE_FRONT:
        return ARRIVED
    return GAVE_UP


cdef int end_stage(Team* team, Advance* job, intp number) except -1 nogil:
    """Move a scout on to its next stage, and return its fate."""
    cdef Scout scout = scout_at(&job.scouts, number)
    cdef intp row = job.best[number]
    cdef int fate = UNDER_WAY
    if row < 0:
        return GAVE_UP
    if scout.status.stage == PROBING:
        find_step(team, &job.scouts, scout)
        scout.status.stage = ON_TRIALS
        return fate
    if job.known.front == NULL:
        find_front(team, &job.known, job.known_F, job.known_state, &job.cone)
    if scout.status.stage == ON_TRIALS:
        fate = judge_cycle(job, scout, row)
        fit_widths(&job.scouts, scout, job.T + row * job.scouts.axes.n_var)
    if fate == UNDER_WAY:
        begin_cycle(job, scout, row)
    return fate


cdef int lead_advance(Team* team, void* task) except -1 nogil:
    cdef Advance* job = <Advance*>task
    cdef intp number
    job.known.scale = axis_scales(team, &job.scouts.axes)
    job.known.front = NULL
    job.scratch = <double*>take(team, 1 + job.scouts.n_constraints, sizeof(double))
    for number in range(job.scouts.n):
        record_readings(job, number)
        job.fates[number] = UNDER_WAY
        if has_finished_stage(job, scout_at(&job.scouts, number)):
            job.fates[number] = end_stage(team, job, number)
    return 0


cdef tuple sorted_by_fate(const Advance* job, cnp.ndarray rows):
    """Return the results of `advance_scouts`, from the scouts' rows, best rows and fates."""
    cdef cnp.ndarray under_way = new_vector(job.scouts.n, cnp.NPY_INTP)
    cdef cnp.ndarray best = new_vector(job.scouts.n, cnp.NPY_INTP)
    cdef cnp.ndarray arrivals = new_vector(job.scouts.n, cnp.NPY_INTP)
    cdef intp n_under_way = 0
    cdef intp n_best = 0
    cdef intp n_arrivals = 0
    cdef intp number
    for number in range(job.scouts.n):
        if job.fates[number] == ARRIVED:
            (<intp*>arrivals.data)[n_arrivals] = job.best[number]
            n_arrivals += 1
        elif job.fates[number] == UNDER_WAY:
            (<intp*>under_way.data)[n_under_way] = number
            n_under_way += 1
            if scout_at(&job.scouts, number).status.stage != AT_START:
                (<intp*>best.data)[n_best] = job.best[number]
                n_best += 1
    if n_under_way < job.scouts.n:
        rows = gather_rows(rows, job.scouts.n, <intp*>under_way.data, n_under_way)
    return rows, best[:n_best], arrivals[:n_arrivals]


def advance_scouts(
    cnp.ndarray rows not None,
    sizes,
    cnp.ndarray T not None,
    table,
    cnp.ndarray origins not None,
    cnp.ndarray waiting not None,
    cnp.ndarray known_T not None,
    known,
    geometry,
):
    """Tell the scouts of a generation. Return those that go on, and two lists of the table's rows.

    Parameters
    ----------
    rows : ndarray of shape (n_scouts, row_width)
        The scouts, in the order in which they set out.
    sizes : Sizes
        The axes, and the numbers of objectives and of constraints.
    T : ndarray of shape (n_rows, n_var)
        The table's designs, on their axes.
    table : Evaluations
        The best evaluation of each scout that is past its start, in order; and then the batch.
    origins : ndarray of shape (n_batch, 2)
        Those of the batch.
    waiting : ndarray of shape (n_waiting, 2)
        The origins of the designs that still wait for their results.
    known_T : ndarray of shape (n_known, n_var)
        The population, on its axes.
    known : Evaluations
        The population.
    geometry : Geometry or None
        The cone, if there is one.

    Returns
    -------
    under_way : ndarray of shape (n_under_way, row_width)
    best : ndarray of int
        The best evaluation of each of those that is past its start.
    arrivals : ndarray of int
        The best evaluation of each scout that has ended on the front.
    """
    cdef Advance job
    rows = rows.copy()
    read_scouts(&job.scouts, rows, sizes)
    job.T = matrix(T, ANY, job.scouts.axes.n_var)
    job.n_rows = len(T)
    job.F = matrix(table.F, job.n_rows, job.scouts.n_obj)
    job.state = <intp*>data_of(table.state, cnp.NPY_INTP, 1, job.n_rows, ANY)
    job.G = NULL
    if job.scouts.n_constraints and "G" in table.extra:
        job.G = matrix(table.extra["G"], job.n_rows, job.scouts.n_constraints)
    job.origins = <Origin*>matrix(origins, ANY, 2)
    job.n_origins = len(origins)
    job.waiting = <Origin*>matrix(waiting, ANY, 2)
    job.n_waiting = len(waiting)
    job.known.T = matrix(known_T, ANY, job.scouts.axes.n_var)
    job.known.n = len(known_T)
    job.known_F = matrix(known.F, job.known.n, job.scouts.n_obj)
    job.known_state = <intp*>data_of(known.state, cnp.NPY_INTP, 1, job.known.n, ANY)
    read_cone(&job.cone, geometry, job.scouts.n_obj)

    cdef cnp.ndarray best = new_vector(job.scouts.n, cnp.NPY_INTP)
    cdef cnp.ndarray fates = new_vector(job.scouts.n, cnp.NPY_INTP)
    cdef intp n_past_start = 0
    cdef intp number
    job.best = <intp*>best.data
    job.fates = <intp*>fates.data
    for number in range(job.scouts.n):
        job.best[number] = -1
        if scout_at(&job.scouts, number).status.stage != AT_START:
            job.best[number] = n_past_start
            n_past_start += 1
    if n_past_start + job.n_origins != job.n_rows or job.known.n == 0:
        raise ValueError("the scouts do not fit the table, or there is no population")
    perform(lead_advance, &job, threads=1, work=0)
    return sorted_by_fate(&job, rows)


def new_scouts(sizes, cnp.ndarray starts not None, intp first_serial):
    """Return the rows of scouts that set out from these designs. Every other one is relaxed."""
    cdef Scouts scouts
    read_sizes(&scouts, sizes)
    cdef intp n_var = scouts.axes.n_var
    cdef const double* designs = matrix(starts, ANY, n_var)
    cdef cnp.ndarray rows = new_matrix(len(starts), row_width(&scouts))
    cdef Scout scout
    cdef intp number, j
    scouts.rows = <double*>rows.data
    memset(scouts.rows, 0, len(starts) * row_width(&scouts) * sizeof(double))
    for number in range(len(starts)):
        scout = scout_at(&scouts, number)
        scout.status.serial = first_serial + number
        scout.status.is_relaxed = scouts.n_constraints > 0 and (first_serial + number) % 2 == 0
        for j in range(n_var):
            scout.centre[j] = designs[number * n_var + j]
            scout.width[j] = greater(FIRST_WIDTH, scouts.least_width)
    return rows


cdef intp hand_out_stage(
    const Scouts* scouts,
    Scout scout,
    intp room,
    double* designs,    # OUT (room, n_var)
    Origin* origins,    # OUT (room,)
) noexcept nogil:
    """Write the next designs of a scout's stage, and return how many there are."""
    cdef intp n_written = 0
    cdef intp number = <intp>greater(scout.status.next_reading, 0.0)
    while n_written < room and number < end_of_stage(scouts, scout):
        origins[n_written] = Origin(source=FIRST_SCOUT + scout.status.serial, detail=number)
        n_written += write_design(scouts, scout, number, designs + n_written * scouts.axes.n_var)
        number += 1
    scout.status.next_reading = number
    return n_written


def hand_out_designs(cnp.ndarray rows not None, sizes, intp quota):
    """Return up to `quota` of the scouts' next designs, on their axes, and their origins.

    The scouts' `rows` are changed in place. Starts and trials go first, as they are few, and a
    scout can do nothing without them.
    """
    cdef Scouts scouts
    read_scouts(&scouts, rows, sizes)
    quota = min(quota, scouts.n * n_readings(&scouts))
    cdef cnp.ndarray designs = new_matrix(quota, scouts.axes.n_var)
    cdef cnp.ndarray origins = new_matrix(quota, 2)
    cdef intp n_written = 0
    cdef Scout scout
    cdef intp number
    cdef int is_probing
    for is_probing in range(2):
        for number in range(scouts.n):
            scout = scout_at(&scouts, number)
            if (scout.status.stage == PROBING) == is_probing:
                n_written += hand_out_stage(
                    &scouts,
                    scout,
                    quota - n_written,
                    <double*>designs.data + n_written * scouts.axes.n_var,
                    <Origin*>origins.data + n_written,
                )
    return designs[:n_written], origins[:n_written]
