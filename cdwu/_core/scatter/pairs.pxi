# Collect pairs of evaluations at each scale of distance, and how much their values differ.
# `_search/scatter/undeclared.py` says what they show.
#
# Designs are on their axes, as in evolution/differential.pxi. Two are as far apart as their
# greatest move, as a share of that axis. Near a bound a move counts for more, since a root or a
# logarithm may be as steep there as it likes.
#
# The table of pairs has N_SCALES blocks of equal size. Block 0 is for repeats, and each later one
# for a decade of distances, of which the last ends at 1. A row has a pair's distance and then its
# absolute differences, or NaN if it is still free.
#
# Uses: base, evolution/variation, evolution/differential

cdef enum:
    N_SCALES = 9
    # Rows are sorted along one direction, and each is set against so many that follow it.
    N_FOLLOWERS = 2

# A move counts for more within this share of the axis from a bound.
cdef double NEAR_A_BOUND = 1e-3
# A smaller difference, as a share of the values, may be round-off in single precision.
cdef double SINGLE_ROUND_OFF = 1e-6

cdef struct Watch:
    Space axes
    const double* T            # (n, n_var)
    const double* F            # (n, n_obj)
    const double* G            # (n, n_constraints), or NULL
    const double* violation    # (n,)
    intp n
    intp n_old                 # the first rows, whose pairs have been seen before
    intp n_obj
    intp n_constraints
    double* pairs
    intp block_size
    intp n_filled[N_SCALES]


cdef double move_between(const Watch* watch, intp a, intp b, double reach) noexcept nogil:
    """The distance between two rows, or anything of at least `reach` if it is."""
    cdef intp j, n_var = watch.axes.n_var
    cdef double x, y, low, high, from_bound, unit, move = 0
    for j in range(n_var):
        x = lesser(watch.T[a * n_var + j], watch.T[b * n_var + j])
        y = greater(watch.T[a * n_var + j], watch.T[b * n_var + j])
        if x == y:
            continue
        if watch.axes.integral[j] >= CHOICE_AXIS:
            return 1
        low = watch.axes.low[j]
        high = watch.axes.high[j]
        from_bound = lesser(x - low, high - y)
        unit = lesser(high - low, from_bound / NEAR_A_BOUND)
        if not y - x < reach * unit:
            return reach
        move = greater((y - x) / unit, move)
    return move


cdef inline intp scale_of(double distance) noexcept nogil:
    cdef intp scale = N_SCALES - 1
    cdef double start = 0.1
    if distance == 0:
        return 0
    while scale > 1 and distance < start:
        scale -= 1
        start /= 10
    return scale


cdef double reach_of(const Watch* watch) noexcept nogil:
    """The distance from which on all blocks are full."""
    cdef intp scale = N_SCALES - 1
    cdef double reach = 1
    while scale > 1 and watch.n_filled[scale] == watch.block_size:
        scale -= 1
        reach /= 10
    return reach


cdef bint fill_differences(
    const double* values, intp width, intp a, intp b, double* differences
) noexcept nogil:
    """Return whether all the differences are finite."""
    cdef intp k
    cdef double difference
    for k in range(width):
        difference = fabs(values[a * width + k] - values[b * width + k])
        if not difference <= DBL_MAX:
            return False
        if difference <= SINGLE_ROUND_OFF * fabs(values[a * width + k]):
            difference = 0
        differences[k] = difference
    return True


cdef void enter_pair(Watch* watch, intp a, intp b, double distance) noexcept nogil:
    cdef intp scale = scale_of(distance)
    cdef intp width = 1 + watch.n_obj + watch.n_constraints
    if watch.n_filled[scale] == watch.block_size:
        return
    cdef double* row = watch.pairs + (scale * watch.block_size + watch.n_filled[scale]) * width
    if not fill_differences(watch.F, watch.n_obj, a, b, row + 1):
        return
    if not fill_differences(watch.G, watch.n_constraints, a, b, row + 1 + watch.n_obj):
        return
    row[0] = distance
    watch.n_filled[scale] += 1


cdef int lead_watch(Team* team, void* task) except -1 nogil:
    cdef Watch* watch = <Watch*>task
    cdef intp i, j, a, b, n_worked = 0, n_var = watch.axes.n_var
    cdef double extent, place, distance, reach = reach_of(watch)
    cdef double* direction = <double*>take(team, n_var, sizeof(double))
    cdef Sorter sorter
    open_sorter(team, &sorter, watch.n)
    for j in range(n_var):
        extent = watch.axes.high[j] - watch.axes.low[j]
        direction[j] = (1 + unit_interval(draw(0, j))) / extent if extent > DBL_MIN else 0
    for i in range(watch.n):
        place = 0
        for j in range(n_var):
            place += direction[j] * (watch.T[i * n_var + j] - watch.axes.low[j])
        if watch.violation[i] < INFINITY and fabs(place) <= DBL_MAX:
            sorter.items[n_worked] = Item(place, <row_t>i, 0)
            n_worked += 1
    sort_items(team, &sorter, 0, n_worked)

    for i in range(n_worked):
        a = sorter.items[i].row
        for j in range(i + 1, min(i + 1 + N_FOLLOWERS, n_worked)):
            b = sorter.items[j].row
            if a >= watch.n_old or b >= watch.n_old:
                distance = move_between(watch, a, b, reach)
                if distance < reach:
                    enter_pair(watch, a, b, distance)
                    reach = reach_of(watch)
                    break
    return 0


def with_close_pairs(
    cnp.ndarray pairs not None,
    cnp.ndarray axes not None,
    cnp.ndarray T not None,
    cnp.ndarray F not None,
    cnp.ndarray G,
    cnp.ndarray violation not None,
    intp n_old,
):
    """Return a copy of `pairs` whose free rows have taken pairs of these, and each block's rows."""
    cdef Watch watch
    read_space(&watch.axes, axes)
    watch.n = len(T)
    watch.n_old = n_old
    watch.T = matrix(T, ANY, watch.axes.n_var)
    watch.F = matrix(F, watch.n, ANY)
    watch.G = NULL if G is None else matrix(G, watch.n, ANY)
    watch.violation = vector(violation, watch.n)
    watch.n_obj = F.shape[1]
    watch.n_constraints = 0 if G is None else G.shape[1]
    cdef intp scale, n_filled, width = 1 + watch.n_obj + watch.n_constraints
    pairs = pairs.copy()
    watch.block_size = len(pairs) // N_SCALES
    watch.pairs = matrix(pairs, N_SCALES * watch.block_size, width)
    cdef const double* block
    for scale in range(N_SCALES):
        block = watch.pairs + scale * watch.block_size * width
        n_filled = 0
        while n_filled < watch.block_size and block[n_filled * width] >= 0:
            n_filled += 1
        watch.n_filled[scale] = n_filled
    perform(lead_watch, &watch, 1, 0)
    return pairs, [watch.n_filled[scale] for scale in range(N_SCALES)]
