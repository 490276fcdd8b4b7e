# Propose designs that may take a cell of the fallbacks from its holder.
#
# A few percent of a budget must serve every part of every variable, and good designs lie on the
# edges of their constraints, where most blind steps fail. But a step along the difference of two
# nearby designs changes the objectives and the constraints by about their own differences, so it
# can be judged before it is evaluated. Each *aim* gives some children:
#
# 1. Draw a part, and a direction: the wanted trade-off, or one objective alone.      draw_aim
# 2. Start from the best holder in that direction, in the part or nearest to it.      start_of_aim
# 3. Gather its nearest kept designs that make the same choices.                      gather_near
# 4. Try steps along their differences, and take the one that promises most; repeat.  step_along
#
# A *point* is a design's places on the variables' axes, then its offsets in the objectives, and
# then its constraints. An array is marked IN if a function reads it and OUT if it writes it.
#
# Uses: base, record/fallbacks

cdef enum:
    # An aim has 8, 16, 32 or 64 neighbours.
    FEWEST_NEAR = 8
    MOST_NEAR = 64

# What a typical difference in a broken constraint or bound costs, beside one in the score.
cdef double BREACH_COST = 3
# This share of the summed offsets is added to a score, so that an end of the front is on it.
cdef double SUM_IN_AIM = 3e-3

# Those fields of `Effort` in `_search/fallbacks/improving.py` that the core reads.
cdef struct Effort:
    intp children_per_aim
    intp n_scanned
    intp n_steps
    intp n_trials
    double longest_step
    double share_of_ends
    double share_redrawn

cdef struct Holdings:
    Parts parts
    Sectors sectors
    intp n_rows
    intp n_constraints
    const intp* holders      # (n_sectors, n_parts)
    const double* places     # (n_rows, n_columns) on the variables' axes
    const double* F          # (n_rows, n_obj)
    const double* G          # (n_rows, n_constraints)
    const double* low        # (n_columns,) the ends of each axis
    const double* high
    const double* per_range  # (n_columns,) 1 / (high - low), or 0 for a choice or a constant

cdef struct Aim:
    uint64_t stream
    uint64_t n_drawn
    intp column
    intp part                # among the column's own
    intp width               # of a point
    intp n_near
    double* weights          # (n_obj,)
    double* near             # (MOST_NEAR, width) the start's point, and then its neighbours'
    double* least            # (width,) the bounds on a point
    double* most
    double* per_typical      # (width,) 1 / the mean distance of a neighbour from the start
    double per_typical_score


cdef inline uint64_t bits_for(Aim* aim) noexcept nogil:
    aim.n_drawn += 1
    return draw(aim.stream, aim.n_drawn)


cdef inline double share_for(Aim* aim) noexcept nogil:
    return unit_interval(bits_for(aim))


cdef void draw_aim(const Holdings* held, const Effort* effort, Aim* aim) noexcept nogil:
    """Draw the column, its part, and the weights."""
    cdef intp n_obj = held.sectors.n_obj
    cdef intp m
    aim.column = below(bits_for(aim), held.parts.n_columns)
    aim.part = below(bits_for(aim), <intp>held.parts.cuts[aim.column].last + 1)
    cdef bint is_end = share_for(aim) < effort.share_of_ends
    for m in range(n_obj):
        aim.weights[m] = not is_end
    aim.weights[below(bits_for(aim), n_obj)] = 1


cdef inline double aimed_score(const Aim* aim, const double* offsets, intp n_obj) noexcept nogil:
    """Return the largest offset that has a weight, and a little of the sum of all."""
    cdef double most = -INFINITY
    cdef double total = 0
    cdef intp m
    for m in range(n_obj):
        if aim.weights[m] != 0:
            most = greater(offsets[m], most)
        total += offsets[m]
    return most + SUM_IN_AIM * total


cdef inline void write_offsets(const Holdings* held, intp row, double* offsets) noexcept nogil:
    cdef const double* f = held.F + row * held.sectors.n_obj
    cdef intp m
    for m in range(held.sectors.n_obj):
        offsets[m] = (f[m] - held.sectors.origin[m]) * held.sectors.scale[m]


cdef inline double square_apart(const Holdings* held, intp a, intp b) noexcept nogil:
    """Return two rows' squared distance, which is infinite if they make different choices."""
    cdef intp n_columns = held.parts.n_columns
    cdef double square = 0
    cdef double difference
    cdef intp column
    for column in range(n_columns):
        difference = held.places[a * n_columns + column] - held.places[b * n_columns + column]
        if held.per_range[column] == 0 and difference != 0:
            return INFINITY
        difference *= held.per_range[column]
        square += difference * difference
    return square


cdef intp best_holder(const Holdings* held, Aim* aim, intp reach) noexcept nogil:
    """Return the best holder within `reach` parts of the aim's, or NO_HOLDER."""
    cdef const Cuts* cuts = held.parts.cuts + aim.column
    cdef intp best = NO_HOLDER
    cdef double least = INFINITY
    cdef double score
    cdef intp sector, part, row
    for sector in range(held.sectors.n):
        for part in range(max(0, aim.part - reach), min(<intp>cuts.last, aim.part + reach) + 1):
            row = held.holders[sector * held.parts.n + <intp>cuts.first_part + part]
            if not 0 <= row < held.n_rows:
                continue
            write_offsets(held, row, aim.near)
            score = aimed_score(aim, aim.near, held.sectors.n_obj)
            if score < least:
                least = score
                best = row
    return best


cdef intp start_of_aim(const Holdings* held, Aim* aim) noexcept nogil:
    """Return the best holder in the aim's part, or else in the nearest."""
    cdef intp reach = 0
    cdef intp start = best_holder(held, aim, reach)
    while start == NO_HOLDER and reach < held.parts.cuts[aim.column].last:
        reach = 2 * reach + 1
        start = best_holder(held, aim, reach)
    if start == NO_HOLDER:
        # The variable is idle in all those designs.
        return below(bits_for(aim), held.n_rows)
    return start


cdef void gather_near(
    const Holdings* held, const Effort* effort, Aim* aim, intp start
) noexcept nogil:
    """Write the points of the start and of its nearest among evenly spread rows to `aim.near`."""
    cdef intp[MOST_NEAR] rows
    cdef double[MOST_NEAR] squares
    cdef intp wanted = FEWEST_NEAR << below(bits_for(aim), 4)
    cdef intp stride = groups_of(held.n_rows, effort.n_scanned)
    cdef intp row = below(bits_for(aim), stride)
    cdef intp n = 1
    cdef intp place
    cdef double square
    rows[0] = start
    squares[0] = 0
    while row < held.n_rows:
        square = square_apart(held, start, row)
        if 0 < square < INFINITY and (n < wanted or square < squares[n - 1]):
            n = min(n + 1, wanted)
            place = n - 1
            while squares[place - 1] > square:
                rows[place] = rows[place - 1]
                squares[place] = squares[place - 1]
                place -= 1
            rows[place] = row
            squares[place] = square
        row += stride

    cdef intp n_columns = held.parts.n_columns
    cdef double* point
    aim.n_near = n
    for place in range(n):
        point = aim.near + place * aim.width
        memcpy(point, held.places + rows[place] * n_columns, n_columns * sizeof(double))
        write_offsets(held, rows[place], point + n_columns)
        if held.n_constraints:
            memcpy(
                point + n_columns + held.sectors.n_obj,
                held.G + rows[place] * held.n_constraints,
                held.n_constraints * sizeof(double),
            )


cdef void set_units_and_bounds(const Holdings* held, Aim* aim) noexcept nogil:
    """Measure the typical differences among the neighbours, and bound a point to the aim's part."""
    cdef intp n_columns = held.parts.n_columns
    cdef intp n_obj = held.sectors.n_obj
    cdef double start_score = aimed_score(aim, aim.near + n_columns, n_obj)
    cdef double total = 0
    cdef const double* offsets
    cdef intp place, j
    for place in range(aim.n_near):
        offsets = aim.near + place * aim.width + n_columns
        total += fabs(aimed_score(aim, offsets, n_obj) - start_score)
    aim.per_typical_score = aim.n_near / greater(total, LEAST_OFFSET)

    for j in range(aim.width):
        total = 0
        for place in range(aim.n_near):
            total += fabs(aim.near[place * aim.width + j] - aim.near[j])
        aim.per_typical[j] = aim.n_near / total if total > DBL_MIN * MOST_NEAR else 0
        aim.least[j] = -INFINITY
        aim.most[j] = INFINITY
        if j < n_columns:
            aim.least[j] = held.low[j]
            aim.most[j] = held.high[j]
        elif j >= n_columns + n_obj:
            aim.most[j] = 0

    j = aim.column
    cdef double n_parts = held.parts.cuts[j].last + 1
    cdef double length = (held.high[j] - held.low[j]) / n_parts
    if held.per_range[j] != 0:
        aim.least[j] = held.low[j] + aim.part * length
        aim.most[j] = lesser(aim.least[j] + length, held.high[j])
    elif n_parts == held.high[j] - held.low[j] + 1:
        # A choice with a part for each value.
        aim.least[j] = held.low[j] + aim.part
        aim.most[j] = aim.least[j]


cdef double promise_of(const Holdings* held, const Aim* aim, const double* point) noexcept nogil:
    """Return a point's score with the cost of the bounds that it breaks. Less is better."""
    cdef double breach = 0
    cdef intp j
    for j in range(aim.width):
        breach += aim.per_typical[j] * greater(
            greater(aim.least[j] - point[j], point[j] - aim.most[j]), 0.0
        )
    cdef double score = aimed_score(aim, point + held.parts.n_columns, held.sectors.n_obj)
    return score * aim.per_typical_score + BREACH_COST * breach


cdef void step_along(
    const Holdings* held,
    const Effort* effort,
    Aim* aim,
    double* point,  # IN/OUT (width,)
    double* spare,  # OUT (2, width) room to work in
) noexcept nogil:
    """Move a point by the best of some trial steps, again and again. It moves at least once."""
    cdef double* trial = spare
    cdef double* best = spare + aim.width
    cdef double least = INFINITY
    cdef const double* head
    cdef const double* tail
    cdef double length, promise
    cdef uint64_t bits
    cdef intp first, second, j, _step, _trial
    memcpy(best, point, aim.width * sizeof(double))
    for _step in range(effort.n_steps):
        for _trial in range(effort.n_trials):
            bits = bits_for(aim)
            first = below(bits, aim.n_near)
            second = below(bits >> 32, aim.n_near - 1)
            head = aim.near + first * aim.width
            tail = aim.near + (second + (second >= first)) * aim.width
            length = effort.longest_step * share_for(aim)
            for j in range(aim.width):
                trial[j] = point[j] + length * (head[j] - tail[j])
            promise = promise_of(held, aim, trial)
            if promise < least:
                least = promise
                memcpy(best, trial, aim.width * sizeof(double))
        memcpy(point, best, aim.width * sizeof(double))


cdef void write_aimed_child(
    const Holdings* held,
    const Effort* effort,
    Aim* aim,
    double* child,  # OUT (n_columns,)
    double* spare,  # OUT (3, width) room to work in
) noexcept nogil:
    cdef intp n_columns = held.parts.n_columns
    cdef intp j
    memcpy(spare, aim.near, aim.width * sizeof(double))
    if aim.n_near > 1:
        step_along(held, effort, aim, spare, spare + aim.width)
    # Differences never change a choice, nor a value that all the neighbours share.
    if aim.n_near == 1 or share_for(aim) < effort.share_redrawn:
        j = below(bits_for(aim), n_columns)
        spare[j] = aim.least[j] + share_for(aim) * (aim.most[j] - aim.least[j])
        if held.per_range[j] == 0:
            spare[j] = aim.least[j] + below(bits_for(aim), <intp>(aim.most[j] - aim.least[j]) + 1)
    for j in range(n_columns):
        child[j] = clip(spare[j], aim.least[j], aim.most[j])


cdef int read_effort(Effort* effort, given) except -1:
    effort.children_per_aim = given.children_per_aim
    effort.n_scanned = given.n_scanned
    effort.n_steps = given.n_steps
    effort.n_trials = given.n_trials
    effort.longest_step = given.longest_step
    effort.share_of_ends = given.share_of_ends
    effort.share_redrawn = given.share_redrawn
    if effort.children_per_aim < 1 or effort.n_scanned < 1:
        raise ValueError("an aim must have a child, and scan a row")
    return 0


def improve_fallbacks(
    cells,
    cnp.ndarray places not None,
    cnp.ndarray axes not None,
    given_effort,
    uint64_t stream,
    intp n,
):
    """Return `n` children of the designs that hold some `Cells`, as places on the axes.

    `places` are those of the cells' table. `axes` has the rows low, high and per_range.
    """
    cdef Holdings held
    cdef Effort effort
    read_parts(&held.parts, cells.parts.cuts, cells.parts.starts)
    read_sectors(&held.sectors, cells.sectors)
    read_effort(&effort, given_effort)
    cdef intp n_columns = held.parts.n_columns
    cdef cnp.ndarray F = cells.table.F
    cdef cnp.ndarray G = cells.table.extra.get("G")
    cdef cnp.ndarray holders = cells.holders
    held.holders = <intp*>data_of(holders, cnp.NPY_INTP, 2, held.sectors.n, held.parts.n)
    held.places = matrix(places, ANY, n_columns)
    held.n_rows = len(places)
    held.F = matrix(F, held.n_rows, held.sectors.n_obj)
    held.G = NULL
    held.n_constraints = 0
    if G is not None and G.shape[1]:
        held.G = matrix(G, held.n_rows, ANY)
        held.n_constraints = G.shape[1]
    held.low = matrix(axes, 3, n_columns)
    held.high = held.low + n_columns
    held.per_range = held.high + n_columns
    if held.n_rows == 0:
        raise ValueError("there is no design to start from")

    cdef Aim aim
    aim.width = n_columns + held.sectors.n_obj + held.n_constraints
    cdef cnp.ndarray room = new_matrix(MOST_NEAR + 7, aim.width)
    aim.near = <double*>room.data
    aim.weights = aim.near + MOST_NEAR * aim.width
    aim.least = aim.weights + aim.width
    aim.most = aim.least + aim.width
    aim.per_typical = aim.most + aim.width
    cdef double* spare = aim.per_typical + aim.width

    cdef cnp.ndarray children = new_matrix(n, n_columns)
    cdef intp i
    with nogil:
        for i in range(n):
            if i % effort.children_per_aim == 0:
                aim.stream = draw(stream, i)
                aim.n_drawn = 0
                draw_aim(&held, &effort, &aim)
                gather_near(&held, &effort, &aim, start_of_aim(&held, &aim))
                set_units_and_bounds(&held, &aim)
            write_aimed_child(&held, &effort, &aim, <double*>children.data + i * n_columns, spare)
    return children
