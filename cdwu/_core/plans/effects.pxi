# What each item of a subset adds to each output, and exchanges that those effects promise to pay.
#
# In a knapsack of hundreds, one blind exchange in a thousand is a gain. But profits and weights add
# up, which a run soon shows. For K outputs, the objectives and then the constraints, it assumes
#
#   y[k] = offset[k] + sum(effects[k] * x)
#
# and corrects the effects by each evaluation in turn, just enough to fit it (Kaczmarz's method).
# Its misses before each correction show whether the outputs do add up.
#
# A *fit* is a matrix with a row for each output: a `Summary`, and then the effects.
#
# Uses: base, plans/brood, plans/orders, plans/subsets

cdef struct Summary:
    double offset
    double mean         # of the last rows that it learned from
    double deviation
    double missed       # the recent sum of squared misses,
    double scattered    # and of squared distances from the mean
    double per_unit     # 1 / the root mean square of the effects, or 0

cdef enum:
    SUMMARY_SIZE = 6
    MOST_FITTED = 32

# What is left of those two sums after a generation.
cdef double MEMORY_OF_MISSES = 0.7
# A broken constraint costs this much beside an objective, each in units of its effects.
cdef double COST_OF_BREAKING = 4

cdef struct Fitting:
    double* fit           # (n_outputs, SUMMARY_SIZE + width)
    intp n_outputs
    intp width
    double* X             # (n, stride) from the subset's first column on
    intp n
    intp stride
    const double* Y       # (n, n_outputs), to learn from
    double* centre        # (width,) scratch
    double* offsets       # (width,) scratch


cdef inline Summary* summary_of(const Fitting* job, intp output) noexcept nogil:
    return <Summary*>(job.fit + output * (SUMMARY_SIZE + job.width))


cdef inline double* effects_of(const Fitting* job, intp output) noexcept nogil:
    return job.fit + output * (SUMMARY_SIZE + job.width) + SUMMARY_SIZE


@cython.callspec("INLINED")
cdef inline double interleaved_product(const double* a, const double* b, intp n) noexcept nogil:
    cdef double[PARTIAL_SUMS] sums
    cdef double total = 0
    cdef intp _block, j
    for j in range(PARTIAL_SUMS):
        sums[j] = 0
    for _block in range(n // PARTIAL_SUMS):
        for j in range(PARTIAL_SUMS):
            sums[j] += a[j] * b[j]
        a += PARTIAL_SUMS
        b += PARTIAL_SUMS
    for j in range(n % PARTIAL_SUMS):
        total += a[j] * b[j]
    for j in range(PARTIAL_SUMS):
        total += sums[j]
    return total


@cython.callspec("INLINED")
cdef inline void correct_effects(
    const Fitting* job, intp output, intp row, double norm
) noexcept nogil:
    """Fit one output of a row, whose `offsets` from the centre have this squared length."""
    cdef Summary* summary = summary_of(job, output)
    cdef double* effects = effects_of(job, output)
    cdef double measured = job.Y[row * job.n_outputs + output] - summary.mean
    cdef double miss = measured - interleaved_product(effects, job.offsets, job.width)
    cdef double step = miss / norm
    cdef intp item
    summary.missed += miss * miss
    summary.deviation += measured * measured
    for item in range(job.width):
        effects[item] += step * job.offsets[item]


@cython.callspec("INLINED")
cdef inline void fit_effects(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Fitting job = (<Fitting*>data)[0]
    cdef Summary* summary
    cdef const double* effects
    cdef double norm
    cdef intp row, output, j
    memset(job.centre, 0, job.width * sizeof(double))
    for row in range(job.n):
        for j in range(job.width):
            job.centre[j] += job.X[row * job.stride + j]
    for j in range(job.width):
        job.centre[j] /= job.n
    for output in range(job.n_outputs):
        summary = summary_of(&job, output)
        summary.missed *= MEMORY_OF_MISSES
        summary.deviation = 0
        summary.mean = 0
        for row in range(job.n):
            summary.mean += job.Y[row * job.n_outputs + output] / job.n

    for row in range(job.n):
        for j in range(job.width):
            job.offsets[j] = job.X[row * job.stride + j] - job.centre[j]
        norm = interleaved_product(job.offsets, job.offsets, job.width)
        # Rows that hardly differ in their members would blame those for all else.
        for output in range(job.n_outputs):
            correct_effects(&job, output, row, greater(norm, 1.0))

    for output in range(job.n_outputs):
        summary = summary_of(&job, output)
        effects = effects_of(&job, output)
        summary.scattered = MEMORY_OF_MISSES * summary.scattered + summary.deviation
        summary.deviation = sqrt(summary.deviation / job.n)
        summary.offset = summary.mean - interleaved_product(effects, job.centre, job.width)
        norm = interleaved_product(effects, effects, job.width)
        summary.per_unit = sqrt(job.width / norm) if norm > DBL_MIN * job.width else 0


cdef extern from *:
    "CDWU_LOOP(FIT_EFFECTS, fit_effects)"
    Loop FIT_EFFECTS


cdef int read_fitting(Fitting* job, cnp.ndarray fit, cnp.ndarray X, intp first_column) except -1:
    job.fit = matrix(fit, ANY, ANY)
    job.n_outputs = fit.shape[0]
    job.width = fit.shape[1] - SUMMARY_SIZE
    job.X = matrix(X, ANY, ANY)
    job.n = X.shape[0]
    job.stride = X.shape[1]
    if not (job.width > 0 and 0 <= first_column <= job.stride - job.width):
        raise ValueError("the effects do not fit the designs")
    if job.n_outputs > MOST_FITTED:
        raise ValueError(f"at most {<int>MOST_FITTED} outputs can be fitted")
    job.X += first_column
    return 0


def learn_effects(
    cnp.ndarray fit not None, cnp.ndarray X not None, intp first_column, cnp.ndarray Y not None
):
    """Return a fit, which starts as zeros, once it has learned from one or more evaluations."""
    cdef Fitting job
    cdef cnp.ndarray learned = fit.copy()
    read_fitting(&job, learned, X, first_column)
    job.Y = matrix(Y, job.n, job.n_outputs)
    cdef cnp.ndarray room = new_matrix(2, job.width)
    job.centre = <double*>room.data
    job.offsets = job.centre + job.width
    run_item(FIT_EFFECTS, &job, 0, 0)
    return learned


cdef struct Exchanging:
    Fitting fitting
    intp n_obj
    intp least
    intp most
    intp n_steps
    intp n_trials
    double share
    uint64_t stream
    # Of one child: the objectives' weights and then the constraints' values; and its items, of
    # which the first `size` are its members.
    double[MOST_FITTED] aims
    row_t* items
    intp size

# Places in the list of items. Either may be NO_ITEM.
cdef struct Exchange:
    intp joiner
    intp leaver


cdef inline void list_members_first(Exchanging* job, const double* x) noexcept nogil:
    """List the members in rising order, and then the other items in falling order."""
    cdef row_t* items = job.items
    cdef intp front = 0
    cdef intp back = job.fitting.width - 1
    cdef bint is_member
    cdef intp item
    for item in range(job.fitting.width):
        is_member = x[item] > 0
        items[front] = <row_t>item
        items[back] = <row_t>item
        front += is_member
        back -= not is_member
    job.size = front


@cython.callspec("INLINED")
cdef inline void aim_exchanges(Exchanging* job, const double* x, Dice* dice) noexcept nogil:
    """Weigh most the objectives in which a subset is good already, give or take, so that it is
    pushed outward from its own part of the front."""
    cdef const Fitting* fitting = &job.fitting
    cdef const Summary* summary
    cdef double value, standing
    cdef intp output
    for output in range(fitting.n_outputs):
        summary = summary_of(fitting, output)
        value = summary.offset + interleaved_product(effects_of(fitting, output), x, fitting.width)
        job.aims[output] = value
        if output < job.n_obj:
            standing = clip((summary.mean - value) / greater(summary.deviation, DBL_MIN), -2, 2)
            job.aims[output] = greater(standing / 4 + roll_share(dice), 0.01)


cdef inline Exchange roll_exchange(const Exchanging* job, intp trial, Dice* dice) noexcept nogil:
    """Return a swap; but if the size allows, a lone joiner first, and a lone leaver next."""
    cdef intp n_others = job.fitting.width - job.size
    cdef uint64_t bits = roll(dice)
    cdef Exchange exchange = Exchange(
        joiner=job.size + below(bits, n_others), leaver=below(bits >> 32, job.size)
    )
    if job.size < job.most and (trial == 0 or job.size == 0):
        exchange.leaver = NO_ITEM
    elif job.size > job.least and (trial == 1 or n_others == 0):
        exchange.joiner = NO_ITEM
    elif job.size == 0 or n_others == 0:
        return Exchange(joiner=NO_ITEM, leaver=NO_ITEM)
    return exchange


cdef inline double change_by(const Exchanging* job, intp output, Exchange exchange) noexcept nogil:
    cdef const double* effects = effects_of(&job.fitting, output)
    cdef double gained = 0 if exchange.joiner == NO_ITEM else effects[job.items[exchange.joiner]]
    return gained - (0 if exchange.leaver == NO_ITEM else effects[job.items[exchange.leaver]])


cdef inline double cost_of_exchange(const Exchanging* job, Exchange exchange) noexcept nogil:
    cdef double cost = 0
    cdef double change, aim
    cdef intp output
    for output in range(job.fitting.n_outputs):
        change = change_by(job, output, exchange)
        aim = job.aims[output]
        if output < job.n_obj:
            change *= aim
        else:
            change = COST_OF_BREAKING * (greater(aim + change, 0.0) - greater(aim, 0.0))
        cost += change * summary_of(&job.fitting, output).per_unit
    return cost


cdef void take_best_exchange(Exchanging* job, double* x, Dice* dice) noexcept nogil:
    """Make the best of some random exchanges, if any promises a gain."""
    cdef Exchange best = Exchange(joiner=NO_ITEM, leaver=NO_ITEM)
    cdef Exchange trial
    cdef double least = 0
    cdef double cost
    cdef intp output, number
    for number in range(job.n_trials):
        trial = roll_exchange(job, number, dice)
        cost = cost_of_exchange(job, trial)
        if cost < least:
            least = cost
            best = trial
    for output in range(job.n_obj, job.fitting.n_outputs):
        job.aims[output] += change_by(job, output, best)
    if best.joiner != NO_ITEM:
        x[job.items[best.joiner]] = 1
    if best.leaver != NO_ITEM:
        x[job.items[best.leaver]] = 0
    # One that joins or leaves alone changes places with the item at the border, which then moves.
    if best.leaver == NO_ITEM and best.joiner != NO_ITEM:
        best.leaver = job.size
        job.size += 1
    elif best.joiner == NO_ITEM and best.leaver != NO_ITEM:
        job.size -= 1
        best.joiner = job.size
    if best.joiner != NO_ITEM:
        job.items[best.joiner], job.items[best.leaver] = (
            job.items[best.leaver], job.items[best.joiner]
        )


@cython.callspec("INLINED")
cdef inline void exchange_in_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef Exchanging* job = <Exchanging*>data
    cdef Dice dice
    cdef double* x
    cdef intp row, _step
    for row in range(job.fitting.n):
        dice = dice_of(job.stream, row)
        if roll_share(&dice) < job.share:
            x = job.fitting.X + row * job.fitting.stride
            list_members_first(job, x)
            aim_exchanges(job, x, &dice)
            for _step in range(job.n_steps):
                take_best_exchange(job, x, &dice)


cdef extern from *:
    "CDWU_LOOP(EXCHANGE_IN_ROWS, exchange_in_rows)"
    Loop EXCHANGE_IN_ROWS


def exchange_by_effects(
    cnp.ndarray fit not None,
    cnp.ndarray X not None,
    intp first_column,
    tuple sizes not None,
    intp n_obj,
    effort,
    uint64_t stream,
):
    """Change a share of the designs in `X` by exchanges that the fit expects to be gains."""
    cdef Exchanging job
    read_fitting(&job.fitting, fit, X, first_column)
    job.least, job.most = sizes
    check_sizes(job.fitting.width, job.least, job.most)
    job.n_obj = max(n_obj, 0)
    job.n_steps = effort.n_steps
    job.n_trials = effort.n_trials
    job.share = effort.share
    job.stream = stream
    cdef cnp.ndarray room = new_vector(job.fitting.width, cnp.NPY_INT32)
    job.items = <row_t*>room.data
    run_item(EXCHANGE_IN_ROWS, &job, 0, 0)
