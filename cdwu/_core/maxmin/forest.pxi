# The candidates of a large selection, in leaves of 64, and the picks that they are compared with.
#
# Uses: base, geometry/kd_order, geometry/tiles, maxmin/bounds, maxmin/bytes, maxmin/dense

cdef enum:
    LEAF = 64
    ORIGIN_SAMPLE = 9

cdef struct Leaf:
    double[LEAF] nearest      # exact, over the picks seen; -inf once picked, and for padding
    double[LEAF] weight
    float[LEAF] limit         # a bound on w squared at or above this cannot lower `nearest`
    float[LEAF] rough_weight  # above the leaf's least
    float[LEAF] rough_one     # the 1 in w's divisor, with room for the rounding of the weights
    row_t[LEAF] row

cdef struct LeafSummary:
    Item best
    double least_weight
    double work               # rough CPU cycles, since the last regrouping
    row_t seen                # how many picks
    float reach               # zoomed: no pick beyond it can lower a minimum
    row_t patience            # as a Block has it
    row_t pause               # between tests of the box, in tiles of picks
    bint has_own_centre       # or else its centre is the origin
    bint has_floats           # where there are bytes, its block is filled only on first use

cdef struct Forest:
    const Designs* designs
    Stages stages
    intp n_leaves
    Leaf* leaves
    LeafSummary* summaries
    double* centres           # [leaf][variable]
    intp n_values             # of a row or a pick, as a Block has them
    float* blocks             # [leaf], with offsets of -2 * zoom * (x - centre)
    float* boxes              # [leaf][variable][low, high]: zoomed, from the origin
    double* origin            # amid the rows
    double span               # no variable is farther than this from the origin
    double zoom               # a power of two that brings distances into a float's range
    float shrink              # 1, less the worst relative rounding in a squared distance
    float* scratch            # for each thread
    intp scratch_size
    intp n_picks
    const row_t* picked
    const double** pick_rows  # scaled: in X, or in `pick_copies`
    double* pick_copies
    row_t last_row
    double* pick_weights
    float* pick_values        # with offsets of zoom * (x - origin)
    # [tile][column][TILE]: zoomed offsets from the origin, then the weight over the first's.
    float* rough_picks
    float lightest, heaviest  # in that last column
    intp n_labels
    float* row_labels         # [leaf][label][LEAF]
    float* pick_labels        # [pick][label]
    float* label_squares      # zoomed, and shrunk
    Bytes rounded
    int32_t* byte_rows        # [leaf][LEAF]; NULL if bytes cannot serve
    int32_t* byte_picks

cdef struct Planting:
    Forest* forest
    const row_t* rows
    intp n
    const row_t* places       # the leaves to fill
    const double* nearest     # by row; NULL if no pick has been seen
    intp seen


cdef void find_origin(Forest* forest, const row_t* rows, intp n) noexcept nogil:
    """A median, so that a converged population keeps its precision beside a few strays."""
    cdef Item[ORIGIN_SAMPLE] sample
    cdef intp i, j
    for j in range(forest.designs.n_var):
        for i in range(ORIGIN_SAMPLE):
            sample[i] = Item(scaled(forest.designs, rows[i * n // ORIGIN_SAMPLE], j), 0, 0)
        insertion_sort(sample, sample, ORIGIN_SAMPLE)
        forest.origin[j] = sample[ORIGIN_SAMPLE // 2].key


cdef double widest_span(
    Team* team, const Forest* forest, const row_t* rows, intp n
) except -1 nogil:
    """The largest difference in one variable between the origin and any of the rows."""
    cdef const Designs* designs = forest.designs
    cdef intp i, j, n_var = designs.n_var
    cdef double* low = <double*>take(team, n_var, sizeof(double))
    cdef double* high = <double*>take(team, n_var, sizeof(double))
    cdef const double* x
    cdef double divisor, widest = 0
    for j in range(n_var):
        low[j], high[j] = INFINITY, -INFINITY
    for i in range(n):
        x = designs.X + rows[i] * n_var
        for j in range(n_var):
            low[j], high[j] = lesser(x[j], low[j]), greater(x[j], high[j])
    for j in range(n_var):
        divisor = designs.divisor[j] if designs.divisor != NULL else 1
        widest = greater(fabs(low[j] / divisor - forest.origin[j]), widest)
        widest = greater(fabs(high[j] / divisor - forest.origin[j]), widest)
    return widest


cdef double heaviest_of(const Designs* designs, const row_t* rows, intp n) noexcept nogil:
    cdef intp i
    cdef double heaviest = 0
    for i in range(n if designs.weight != NULL else 0):
        heaviest = greater(fabs(designs.weight[rows[i]]), heaviest)
    return heaviest


cdef double widest_label(const Designs* designs) noexcept nogil:
    cdef intp j
    cdef double widest = 0
    for j in range(designs.n_var):
        if is_label(designs.divisor, j):
            widest = greater(-1 / designs.divisor[j], widest)
    return widest


cdef int open_labels(Team* team, Forest* forest, intp most_picks) except -1 nogil:
    cdef const Designs* designs = forest.designs
    cdef intp j, label = 0
    forest.n_labels = count_labels(designs)
    forest.row_labels = <float*>take(team, forest.n_leaves * forest.n_labels, LEAF * sizeof(float))
    forest.pick_labels = <float*>take(team, most_picks * forest.n_labels, sizeof(float))
    forest.label_squares = <float*>take(team, forest.n_labels, sizeof(float))
    for j in range(designs.n_var):
        if is_label(designs.divisor, j):
            forest.label_squares[label] = <float>(
                2 * half_square_of_label(designs.divisor[j] / forest.zoom) * forest.shrink
            )
            label += 1
    return 0


cdef void copy_labels(const Designs* designs, intp row, float* target, intp step) noexcept nogil:
    """Farther apart than any zoomed square. Labels that round to one float only weaken a bound."""
    cdef intp j
    for j in range(designs.n_var):
        if is_label(designs.divisor, j):
            target[0] = <float>(designs.X[row * designs.n_var + j] * (2.0 ** 60 / LABEL_STEP))
            target += step


cdef int open_bytes(
    Team* team, Forest* forest, const row_t* rows, intp n, const Picks* picks
) except -1 nogil:
    forest.byte_rows = NULL
    if forest.designs.weight != NULL or forest.n_labels:
        return 0
    cdef row_t* both = <row_t*>take(team, n + picks.count, sizeof(row_t))
    memcpy(both, rows, n * sizeof(row_t))
    memcpy(both + n, picks.rows, picks.count * sizeof(row_t))
    round_to_bytes(team, &forest.rounded, forest.designs, both, n + picks.count, True)
    if forest.rounded.words != NULL:
        forest.byte_rows = take_byte_rows(team, &forest.rounded, forest.n_leaves * LEAF)
        forest.byte_picks = take_byte_points(team, &forest.rounded, picks.wanted)
    return 0


cdef bint open_forest(
    Team* team, Forest* forest, const Designs* designs, const row_t* rows, intp n,
    const Picks* picks,
) except -1 nogil:
    """False if single precision cannot serve. The spare LANES are for `centre_point`."""
    cdef intp n_var = designs.n_var, n_leaves = groups_of(n, LEAF)
    cdef intp most_picks = min(picks.wanted, picks.count + n)
    cdef int exponent = 0
    forest.designs, forest.n_leaves, forest.n_picks = designs, n_leaves, 0
    forest.picked, forest.stages = picks.rows, stages_for(n_var)
    forest.n_values = n_var + forest.stages.count
    forest.origin = <double*>take_zeros(team, n_var + LANES, sizeof(double))
    find_origin(forest, rows, n)
    forest.span = greater(
        widest_span(team, forest, rows, n), widest_span(team, forest, picks.rows, picks.count)
    )
    forest.span = greater(forest.span, widest_label(designs))
    if forest.span == 0:
        forest.span = 1
    if not can_bound(forest.span, n_var) or 5e18 < greater(
        heaviest_of(designs, rows, n), heaviest_of(designs, picks.rows, picks.count)
    ):
        return False
    frexp(forest.span, &exponent)
    forest.zoom, forest.shrink = ldexp(1, 24 - exponent), <float>(1 - rounding_of_bounds(n_var))
    forest.lightest = forest.heaviest = 0
    forest.leaves = <Leaf*>take(team, n_leaves, sizeof(Leaf))
    forest.summaries = <LeafSummary*>take(team, n_leaves, sizeof(LeafSummary))
    forest.blocks = <float*>take(team, n_leaves * forest.n_values, LEAF * sizeof(float))
    forest.boxes = <float*>take(team, n_leaves * n_var, 2 * sizeof(float))
    forest.scratch_size = POINTS * groups_of(forest.n_values + LANES, STRIP) * STRIP
    forest.scratch = <float*>take(team, team.size * forest.scratch_size, sizeof(float))
    forest.centres = <double*>take_zeros(team, n_leaves * n_var + LANES, sizeof(double))
    forest.pick_rows = <const double**>take(team, most_picks, sizeof(double*))
    forest.pick_copies = <double*>take(team, most_picks * n_var + LANES, sizeof(double))
    forest.last_row = last_row(rows, n)
    forest.pick_weights = <double*>take(team, most_picks, sizeof(double))
    forest.pick_values = <float*>take(team, most_picks * forest.n_values + LANES, sizeof(float))
    forest.rough_picks = <float*>take(
        team, groups_of(most_picks, TILE) * (n_var + 1), TILE * sizeof(float)
    )
    open_labels(team, forest, most_picks)
    open_bytes(team, forest, rows, n, picks)
    return True


@cython.callspec("INLINED")
cdef inline void* scratch_of(const Forest* forest, int worker) noexcept nogil:
    return forest.scratch + worker * forest.scratch_size


@cython.callspec("INLINED")
cdef inline float* rough_picks_at(const Forest* forest, intp pick) noexcept nogil:
    return forest.rough_picks + (pick & -TILE) * (forest.designs.n_var + 1) + (pick & (TILE - 1))


cdef const double* scaled_pick(Forest* forest, intp pick, intp row) noexcept nogil:
    """Short rows are quicker to read side by side, and `centre_point` reads past a row's end."""
    cdef const Designs* designs = forest.designs
    cdef double* copy = forest.pick_copies + pick * designs.n_var
    if designs.divisor == NULL and designs.n_var > FEW_VARIABLES and row < forest.last_row:
        return designs.X + row * designs.n_var
    copy_scaled(designs, row, copy)
    memset(copy + designs.n_var, 0, LANES * sizeof(double))
    return copy


cdef void record_picks(Forest* forest, const Picks* picks) noexcept nogil:
    cdef const Designs* designs = forest.designs
    cdef intp j, pick, n_var = designs.n_var
    cdef const double* point
    cdef float* rough
    cdef float* offsets
    cdef float weight
    for pick in range(forest.n_picks, picks.count):
        point = forest.pick_rows[pick] = scaled_pick(forest, pick, picks.rows[pick])
        rough = rough_picks_at(forest, pick)
        if pick % TILE == 0:
            memset(rough, 0, (n_var + 1) * TILE * sizeof(float))
        offsets = forest.pick_values + pick * forest.n_values
        centre_point(
            point, forest.origin, n_var, forest.stages, forest.zoom, forest.shrink, offsets, False
        )
        for j in range(n_var):
            rough[j * TILE] = offsets[j]
        if forest.n_labels:
            copy_labels(designs, picks.rows[pick], forest.pick_labels + pick * forest.n_labels, 1)
        if forest.byte_rows != NULL:
            set_byte_point(&forest.rounded, forest.byte_picks, pick, picks.rows[pick])
        forest.pick_weights[pick] = value_or_zero(designs.weight, picks.rows[pick])
        weight = rough[n_var * TILE] = <float>(forest.pick_weights[pick] - forest.pick_weights[0])
        forest.lightest = lesser(weight, forest.lightest)
        forest.heaviest = greater(weight, forest.heaviest)
    forest.n_picks = picks.count


@cython.callspec("INLINED")
cdef inline float limit_for(const Forest* forest, double nearest) noexcept nogil:
    """The small constants cover rounding and underflow. Nothing can lower a minimum of zero."""
    cdef double reach = nearest * (forest.zoom * 1.00002) + 1e-15
    return <float>(reach * reach if nearest > 0 else -INFINITY)


@cython.callspec("INLINED")
cdef inline Item best_of_leaf(const Forest* forest, const Leaf* leaf, bint wide) noexcept nogil:
    cdef intp lane
    cdef double[LEAF] score
    if forest.designs.penalty == NULL:
        return best_of(leaf.nearest, leaf.row, LEAF, wide)
    for lane in range(LEAF):
        score[lane] = leaf.nearest[lane] - forest.designs.penalty[leaf.row[lane]]
    return best_of(score, leaf.row, LEAF, wide)


@cython.callspec("INLINED")
cdef inline bint fit_box(Forest* forest, intp index, double* low, double* high) noexcept nogil:
    """Sets the leaf's box and centre. Returns whether it is so small for its distance from the
    origin that it needs a centre of its own, at the price of moving each pick to it."""
    cdef const Designs* designs = forest.designs
    cdef intp j, lane, n_var = designs.n_var
    cdef double* centre = forest.centres + index * n_var
    cdef float* box = forest.boxes + 2 * index * n_var
    cdef const double* x
    cdef double least, most, slack, width = 0, distance = 0
    for j in range(n_var):
        low[j], high[j] = INFINITY, -INFINITY
    for lane in range(LEAF):
        x = designs.X + forest.leaves[index].row[lane] * n_var
        for j in range(n_var):
            low[j], high[j] = lesser(x[j], low[j]), greater(x[j], high[j])
    for j in range(n_var):
        least, most = low[j], high[j]
        if designs.divisor != NULL:
            least, most = least / designs.divisor[j], most / designs.divisor[j]
            least, most = lesser(least, most), greater(least, most)
        centre[j] = least + 0.5 * (most - least)
        least = (least - forest.origin[j]) * forest.zoom
        most = (most - forest.origin[j]) * forest.zoom
        # The slack covers the rounding of the box, and of a pick near it.
        slack = 2.0 ** -22 * greater(-least, most)
        box[2 * j], box[2 * j + 1] = <float>(least - slack), <float>(most + slack)
        width += (most - least) * (most - least)
        distance += (most + least) * (most + least)
    return width <= 1e4 * (1 - forest.shrink) * distance


@cython.callspec("INLINED")
cdef inline void fill_offsets(
    const Forest* forest, intp index, bint has_own_centre, double* x
) noexcept nogil:
    cdef Leaf* leaf = &forest.leaves[index]
    cdef Stages stages = forest.stages
    cdef intp j, lane, strip, stage, size, n_var = forest.designs.n_var
    cdef float* block = forest.blocks + index * forest.n_values * LEAF
    cdef const double* centre = forest.centres + index * n_var if has_own_centre else forest.origin
    cdef const float* offsets
    cdef float* target
    cdef float[STRIP] norm
    cdef double zoom = -2 * forest.zoom
    for lane in range(LEAF):
        copy_scaled(forest.designs, leaf.row[lane], x)
        target = block + place_in_block(lane, forest.n_values)
        for j in range(n_var):
            target[j * STRIP] = <float>((x[j] - centre[j]) * zoom)
    for strip in range(LEAF // STRIP):
        offsets = block + strip * forest.n_values * STRIP
        for lane in range(STRIP):
            norm[lane] = 0
        for stage in range(stages.count):
            size = stages.size if stage < stages.count - 1 else n_var - stage * stages.size
            for j in range(size):
                for lane in range(STRIP):
                    norm[lane] += offsets[lane] * offsets[lane]
                offsets += STRIP
            target = block + (strip * forest.n_values + n_var + stage) * STRIP
            for lane in range(STRIP):
                target[lane] = norm[lane] * forest.shrink / 4


@cython.callspec("INLINED")
cdef inline void plant_leaf(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Planting* job = <Planting*>data
    cdef Forest* forest = job.forest
    cdef const Designs* designs = forest.designs
    cdef intp lane, index = job.places[item], size = min(<intp>LEAF, job.n - item * LEAF)
    cdef Leaf* leaf = &forest.leaves[index]
    cdef Item[LEAF] order
    cdef row_t row
    # The rows that are likely to be picked first go first, so that whole strips fall empty.
    for lane in range(size):
        row = job.rows[item * LEAF + lane]
        order[lane] = Item(
            value_or_zero(designs.weight, row) if job.nearest == NULL else -job.nearest[row], row, 0
        )
    insertion_sort(order, order, size)
    for lane in range(LEAF):
        leaf.row[lane] = order[min(lane, size - 1)].row
        prefetch(designs.X + leaf.row[lane] * designs.n_var)
        leaf.weight[lane] = value_or_zero(designs.weight, leaf.row[lane])
        leaf.nearest[lane] = job.nearest[leaf.row[lane]] if job.nearest != NULL else INFINITY
    for lane in range(size, LEAF):
        leaf.nearest[lane] = -INFINITY
    cdef double* scratch = <double*>scratch_of(forest, worker)
    cdef bint has_own_centre = fit_box(forest, index, scratch, scratch + designs.n_var)
    cdef bint has_floats = forest.byte_rows == NULL
    if has_floats:
        fill_offsets(forest, index, has_own_centre, scratch)
    cdef float* labels = forest.row_labels + index * forest.n_labels * LEAF
    for lane in range(LEAF if forest.n_labels else 0):
        copy_labels(designs, leaf.row[lane], labels + lane, LEAF)
    for lane in range(LEAF if forest.byte_rows != NULL else 0):
        set_byte_row(&forest.rounded, forest.byte_rows, index * LEAF + lane, leaf.row[lane])
    cdef double least_weight = least_of(leaf.weight, LEAF)
    for lane in range(LEAF):
        leaf.limit[lane] = limit_for(forest, leaf.nearest[lane])
        leaf.rough_weight[lane] = <float>(leaf.weight[lane] - least_weight)
        leaf.rough_one[lane] = 1 + <float>2.5e-7 * leaf.rough_weight[lane]
    forest.summaries[index] = LeafSummary(
        best_of_leaf(forest, leaf, wide), least_weight, 0, <row_t>job.seen, 0, 0, 0,
        has_own_centre, has_floats,
    )


cdef extern from *:
    "CDWU_LOOP(PLANT_LEAF, plant_leaf)"
    Loop PLANT_LEAF


cdef double* doubles_by_row(Team* team, const row_t* rows, intp n) except NULL nogil:
    return <double*>take(team, last_row(rows, n) + 1, sizeof(double))


cdef int order_for_leaves(
    Team* team, const Forest* forest, row_t* rows, intp n, const double* size, double per_doubling
) except -1 nogil:
    cdef KdOrder kd = kd_of_rows(forest.designs.X, n, forest.designs.n_var, LEAF)
    kd.divisor, kd.size, kd.per_doubling = forest.designs.divisor, size, per_doubling
    return kd_order(team, &kd, rows)


cdef int plant_forest(Team* team, Forest* forest, row_t* rows, intp n) except -1 nogil:
    """Leaves of like weight have tight reaches, and the heavy ones are hardly ever due."""
    cdef Mark mark = team.memory
    cdef const double* weight = forest.designs.weight
    cdef double* divisor = NULL
    cdef intp i
    if weight != NULL:
        divisor = doubles_by_row(team, rows, n)
        for i in range(n):
            divisor[rows[i]] = fabs(weight[rows[i]] - forest.pick_weights[0]) + 1
    order_for_leaves(team, forest, rows, n, divisor, forest.span)
    release(team, mark)
    cdef Planting job = Planting(forest, rows, n, every_row(team, forest.n_leaves), NULL, 0)
    share(team, PLANT_LEAF, &job, forest.n_leaves)
    release(team, mark)
    return 0


cdef int regroup_leaves(
    Team* team, Forest* forest, const Item* due, intp n_due, row_t* rows
) except -1 nogil:
    """Deal the unpicked rows of some fresh leaves into as few as will hold them. Where boxes rule
    out little, rows of like score go together, so that the poor ones are seldom due."""
    cdef Mark mark = team.memory
    cdef row_t* places = <row_t*>take(team, n_due, sizeof(row_t))
    cdef Item* reaches = <Item*>take(team, n_due, sizeof(Item))
    cdef const Leaf* leaf
    cdef intp i, lane, n = 0
    for i in range(n_due):
        places[i], leaf = due[i].slot, &forest.leaves[due[i].slot]
        reaches[i] = Item(forest.summaries[places[i]].reach, places[i], 0)
        forest.summaries[places[i]].best = NOBODY
        for lane in range(LEAF):
            if leaf.nearest[lane] >= 0:
                rows[n] = leaf.row[lane]
                n += 1
    cdef double* nearest = doubles_by_row(team, rows, n)
    for i in range(n_due):
        leaf = &forest.leaves[places[i]]
        for lane in range(LEAF):
            if leaf.nearest[lane] >= 0:
                nearest[leaf.row[lane]] = leaf.nearest[lane]
    partition_at(reaches, n_due, n_due // 2)
    # Halving a minimum puts its row off for about 2^n_var times as many picks.
    cdef double per_doubling = reaches[n_due // 2].key / forest.zoom * forest.designs.n_var
    order_for_leaves(team, forest, rows, n, nearest, 0.5 * per_doubling)
    cdef Planting job = Planting(forest, rows, n, places, nearest, forest.n_picks)
    share(team, PLANT_LEAF, &job, groups_of(n, LEAF))
    release(team, mark)
    return 0
