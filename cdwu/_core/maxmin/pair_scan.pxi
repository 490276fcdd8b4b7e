# The seed pair in many variables, where boxes rule out little: every pair is compared in bytes,
# unless its rows are too near the centre. The few that bytes cannot rule out are scored exactly.
#
# Uses: base, geometry/tiles, maxmin/bytes, maxmin/pairs

cdef enum:
    # Scoring a pair costs about as much as comparing this many in bytes.
    PAIRS_PER_SCORE = 256
    # These stay in the first cache while the later rows stream past.
    POINTS_PER_ITEM = 128

cdef struct PairScan:
    const Designs* designs
    Bytes rounded
    Item* order          # farthest from the centre first; the key is minus that distance, in steps
    intp n
    int32_t* rows        # in that order, and padded with the last
    int32_t* points
    double least_penalty, from_labels
    Pair* best           # for each thread
    int64_t spare_scores, gave_up


cdef void score_pair(const Designs* designs, Pair* best, intp a, intp b) noexcept nogil:
    cdef double gap = fabs(value_or_zero(designs.weight, a) - value_or_zero(designs.weight, b))
    cdef double w = sqrt(square_between(designs, a, b)) / (gap + 1)
    offer_pair(best, w - value_or_zero(designs.penalty, a), a, b)
    offer_pair(best, w - value_or_zero(designs.penalty, b), b, a)


@cython.callspec("INLINED")
cdef inline double steps_needed(const PairScan* scan, const Pair* best) noexcept nogil:
    cdef double needed = beside_labels(
        distance_needed(best.score, scan.least_penalty), scan.from_labels
    )
    return clip(needed * scan.rounded.zoom - scan.rounded.margin, 0, 40000)


@cython.callspec("INLINED")
cdef inline int32_t limit_for_steps(double steps) noexcept nogil:
    return <int32_t>(0.5 * steps * steps) - 1


cdef intp score_hits(
    const PairScan* scan, Pair* best, const ByteBlock* block, intp point, intp first
) noexcept nogil:
    """Returns how many pairs that took."""
    cdef intp p, lane, n_scored = 0
    cdef uint64_t lanes
    for p in range(BYTE_POINTS):
        lanes = block.under[p] ^ 0xFFFFFFFFU
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            if point + p < first + lane < scan.n and (
                block.excess[p][lane] + block.limit[0] >= limit_for_steps(steps_needed(scan, best))
            ):
                score_pair(
                    scan.designs, best, scan.order[point + p].row, scan.order[first + lane].row
                )
                n_scored += 1
    return n_scored


@cython.callspec("INLINED")
cdef inline void scan_pairs(void* data, intp item, int worker, int wide) noexcept nogil:
    """Pair some rows with each other and with the later ones."""
    cdef PairScan* scan = <PairScan*>data
    cdef Pair* best = scan.best + worker
    cdef intp i, group, point, own = item * POINTS_PER_ITEM, first = own
    cdef intp n_groups = groups_of(min(<intp>POINTS_PER_ITEM, scan.n - own), BYTE_POINTS)
    cdef int64_t spare = atomic_load(&scan.spare_scores), earned = 0
    cdef int32_t[BYTE_ROWS] limit
    cdef uint32_t all_under
    cdef double steps
    cdef ByteBlock block
    block.limit, block.n_words = limit, scan.rounded.n_words
    while first < scan.n and spare + earned >= 0 and not atomic_load(&scan.gave_up):
        steps = steps_needed(scan, best)
        if -scan.order[own].key - scan.order[first].key < steps:
            break
        for i in range(BYTE_ROWS):
            limit[i] = limit_for_steps(steps)
        block.rows = byte_row(&scan.rounded, scan.rows, first)
        for group in range(n_groups):
            point, all_under = own + group * BYTE_POINTS, 0xFFFFFFFFU
            block.points = byte_point(&scan.rounded, scan.points, point)
            compare_bytes(&block, wide)
            for i in range(BYTE_POINTS):
                all_under &= block.under[i]
            if all_under != 0xFFFFFFFFU:
                earned -= score_hits(scan, best, &block, point, first)
        first += BYTE_ROWS
        earned += n_groups * BYTE_POINTS * BYTE_ROWS // PAIRS_PER_SCORE
    if spare + earned < 0:
        atomic_exchange(&scan.gave_up, 1)
    atomic_add(&scan.spare_scores, earned)


cdef extern from *:
    "CDWU_LOOP(SCAN_PAIRS, scan_pairs)"
    Loop SCAN_PAIRS


@cython.callspec("INLINED")
cdef inline void arrange_bytes(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const PairScan* scan = <PairScan*>data
    cdef intp i
    for i in range(item * BYTE_ROWS, (item + 1) * BYTE_ROWS):
        set_byte_row(&scan.rounded, scan.rows, i, scan.order[min(i, scan.n - 1)].row)
        set_byte_point(&scan.rounded, scan.points, i, scan.order[min(i, scan.n - 1)].row)


cdef extern from *:
    "CDWU_LOOP(ARRANGE_BYTES, arrange_bytes)"
    Loop ARRANGE_BYTES


cdef bint scan_for_pair(
    Team* team, const Designs* designs, const row_t* pool, intp n, Pair* best
) except -1 nogil:
    """Improves each thread's `best`. False if bytes cannot serve, or proved too coarse."""
    cdef Mark mark = team.memory
    cdef PairScan scan
    cdef Sorter sorter
    cdef intp i, n_blocks = groups_of(n, BYTE_ROWS)
    scan.designs, scan.n, scan.best, scan.least_penalty = designs, n, best, INFINITY
    round_to_bytes(team, &scan.rounded, designs, pool, n, False)
    scan.gave_up = scan.rounded.words == NULL
    if not scan.gave_up:
        open_sorter(team, &sorter, n)
        for i in range(n):
            sorter.items[i] = Item(-length_in_steps(&scan.rounded, pool[i]), pool[i], 0)
            scan.least_penalty = lesser(value_or_zero(designs.penalty, pool[i]), scan.least_penalty)
        sort_items(team, &sorter, 0, n)
        scan.from_labels = most_from_labels(designs, pool, n)
        scan.order, scan.spare_scores = sorter.items, n
        scan.rows = take_byte_rows(team, &scan.rounded, n_blocks * BYTE_ROWS)
        scan.points = take_byte_points(team, &scan.rounded, n_blocks * BYTE_ROWS)
        share(team, ARRANGE_BYTES, &scan, n_blocks)
        share(team, SCAN_PAIRS, &scan, groups_of(n, POINTS_PER_ITEM))
    release(team, mark)
    return not scan.gave_up
