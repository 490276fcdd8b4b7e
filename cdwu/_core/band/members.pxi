# Band's bookkeeping. Each direction u has an anchor, the design with the least value of
# max over m of y[m] / u[m] so far, where y is the objectives seen from the apex; and a member,
# whose value is within the tolerance of the anchor's.
#
# That keeps the promise: a design that beat a member by more than the tolerance in every
# objective would have a lower value than the anchor.
#
# Uses: base, geometry/cone, geometry/tiles

cdef enum:
    DIRECTIONS_PER_ITEM = 128
    OFFSPRING_PER_ITEM = 128

# Facing a gap in the front, a value rests on one objective alone. So a member must also be within
# this many tolerances of its anchor in each objective.
cdef double ANCHOR_REACH = 3
# A newcomer must leave this share of the tolerance unused, or the anchor's next small gain would
# push it out again.
cdef double ENTRY_MARGIN = 0.08

cdef struct Band:
    intp n, n_var, n_obj
    Cone cone
    double tolerance
    const double* divisor
    const double* directions    # [objective][direction]
    # By direction, updated in place.
    double* value               # the anchor's; inf while there is none
    double* anchor_X
    double* anchor_F
    double* member_X
    double* member_F
    double* nearest             # squared distance to the nearest other member; -1 if not known
    # The new designs.
    const double* X
    const double* F
    const double* violation
    intp n_rows
    # Work in progress.
    row_t* eligible             # feasible and inside the cone
    intp n_eligible
    double* seen                # [eligible][objective]
    double* limit               # [objective][direction]: the most that a newcomer may have
    int64_t* fits               # by direction
    Tiles members
    double* point
    double* squares             # from the point to each member
    double* old_squares
    intp n_dropped


cdef inline double from_apex(const Cone* cone, const double* f, intp m) noexcept nogil:
    return 2 * seen_from_apex(cone, f, m)


@cython.callspec("INLINED")
cdef inline void improve_anchors(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Band* band = <Band*>data
    cdef intp i, m, lane, row, first = item * DIRECTIONS_PER_ITEM
    cdef intp size = min(<intp>DIRECTIONS_PER_ITEM, band.n - first), n_obj = band.n_obj
    cdef double[DIRECTIONS_PER_ITEM] value
    cdef double[DIRECTIONS_PER_ITEM] best
    cdef row_t[DIRECTIONS_PER_ITEM] winner
    cdef const double* inverse
    cdef double y
    cdef int64_t n_better
    for lane in range(size):
        best[lane], winner[lane] = band.value[first + lane], -1
    for i in range(band.n_eligible):
        y, inverse, n_better = band.seen[i * n_obj], band.limit + first, 0
        for lane in range(size):
            value[lane] = y * inverse[lane]
        for m in range(1, n_obj):
            y, inverse = band.seen[i * n_obj + m], band.limit + m * band.n + first
            for lane in range(size):
                value[lane] = greater(y * inverse[lane], value[lane])
        for lane in range(size):
            n_better += value[lane] < best[lane]
        for lane in range(size if n_better or i == 0 else 0):
            if value[lane] < best[lane] or (best[lane] == INFINITY and winner[lane] < 0):
                best[lane], winner[lane] = lesser(value[lane], DBL_MAX), band.eligible[i]
    for lane in range(size):
        row, i = winner[lane], first + lane
        if row >= 0:
            band.value[i] = best[lane]
            memcpy(band.anchor_X + i * band.n_var, band.X + row * band.n_var, 8 * band.n_var)
            memcpy(band.anchor_F + i * n_obj, band.F + row * n_obj, 8 * n_obj)


cdef extern from *:
    "CDWU_LOOP(IMPROVE_ANCHORS, improve_anchors)"
    Loop IMPROVE_ANCHORS


@cython.callspec("INLINED")
cdef inline void measure_members(
    const Band* band, const double* point, intp stride, double* squares
) noexcept nogil:
    cdef intp tile, lane
    cdef double[TILE] found
    for tile in range(groups_of(band.n, TILE)):
        tile_squares(tile_at(&band.members, tile), point, stride, band.n_var, found)
        for lane in range(TILE):
            squares[tile * TILE + lane] = found[lane]


@cython.callspec("INLINED")
cdef inline double least_but(double* squares, intp n, intp skipped) noexcept nogil:
    cdef double own = squares[skipped], least
    squares[skipped] = INFINITY
    least = least_of(squares, n)
    squares[skipped] = own
    return least


@cython.callspec("INLINED")
cdef inline void find_neighbour(const Band* band, intp slot) noexcept nogil:
    if band.nearest[slot] < 0:
        measure_members(band, tile_row(&band.members, slot), TILE, band.old_squares)
        band.nearest[slot] = least_but(band.old_squares, band.n, slot)


@cython.callspec("INLINED")
cdef inline void measure_design(const Band* band, const double* x) noexcept nogil:
    cdef intp j
    for j in range(band.n_var):
        band.point[j] = x[j] / band.divisor[j] if band.divisor != NULL else x[j]
    measure_members(band, band.point, 1, band.squares)


@cython.callspec("INLINED")
cdef inline void place_member(
    const Band* band, intp slot, const double* x, const double* f
) noexcept nogil:
    """Follows `measure_design` of the same design."""
    cdef intp i
    cdef double* stored = tile_row(&band.members, slot)
    measure_members(band, stored, TILE, band.old_squares)
    for i in range(band.n):
        if band.squares[i] <= band.nearest[i]:
            band.nearest[i] = band.squares[i]
        elif band.old_squares[i] == band.nearest[i]:
            band.nearest[i] = -1
    band.nearest[slot] = least_but(band.squares, band.n, slot)
    for i in range(band.n_var):
        stored[i * TILE] = band.point[i]
    memcpy(band.member_X + slot * band.n_var, x, 8 * band.n_var)
    memcpy(band.member_F + slot * band.n_obj, f, 8 * band.n_obj)


@cython.callspec("INLINED")
cdef inline void place_offspring(void* data, intp item, int worker, bint wide) noexcept nogil:
    """A design replaces the most crowded of the members that it may replace and improves on."""
    cdef const Band* band = <Band*>data
    cdef intp i, m, slot, chosen, row, n = band.n, first = item * OFFSPRING_PER_ITEM
    cdef int64_t* fits = band.fits
    cdef int64_t n_fits = 0
    cdef const double* limit
    cdef double y, closest, clearance
    for i in range(first, min(first + OFFSPRING_PER_ITEM, band.n_eligible)):
        for m in range(band.n_obj):
            y, limit, n_fits = band.seen[i * band.n_obj + m], band.limit + m * n, 0
            for slot in range(n):
                fits[slot] = (y <= limit[slot]) & (fits[slot] | (m == 0))
                n_fits += fits[slot]
        if n_fits == 0:
            continue
        row, chosen = band.eligible[i], -1
        measure_design(band, band.X + row * band.n_var)
        closest = least_of(band.squares, n)
        for slot in range(n if closest > 0 else 0):
            if fits[slot]:
                find_neighbour(band, slot)
                clearance = closest
                if band.squares[slot] == closest:
                    clearance = least_but(band.squares, n, slot)
                if clearance > band.nearest[slot] and (
                    chosen < 0 or band.nearest[slot] < band.nearest[chosen]
                ):
                    chosen = slot
        if chosen >= 0:
            place_member(band, chosen, band.X + row * band.n_var, band.F + row * band.n_obj)


cdef extern from *:
    "CDWU_LOOP(PLACE_OFFSPRING, place_offspring)"
    Loop PLACE_OFFSPRING


@cython.callspec("INLINED")
cdef inline void find_neighbours(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Band* band = <Band*>data
    cdef intp slot, first = item * TILE
    cdef double* squares = band.old_squares + worker * groups_of(band.n, TILE) * TILE
    for slot in range(first, min(first + TILE, band.n)):
        if band.nearest[slot] < 0:
            measure_members(band, tile_row(&band.members, slot), TILE, squares)
            band.nearest[slot] = least_but(squares, band.n, slot)


cdef extern from *:
    "CDWU_LOOP(FIND_NEIGHBOURS, find_neighbours)"
    Loop FIND_NEIGHBOURS


cdef void set_band_limits(Band* band, bint first_anchors) noexcept nogil:
    """Also give the anchor's design to each member that is now out of tolerance."""
    cdef intp slot, m, n = band.n, n_var = band.n_var, n_obj = band.n_obj
    cdef double room, limit, u, corner, anchor
    cdef bint within
    for slot in range(n):
        # A hair less, so that rounding cannot break the promise.
        room, within = band.tolerance * (1 - 1e-9) * greater(band.value[slot], 0.0), True
        for m in range(n_obj):
            u = band.directions[m * n + slot]
            corner = band.value[slot] * u
            anchor = from_apex(&band.cone, band.anchor_F + slot * n_obj, m)
            limit = lesser(corner + room * u, anchor + ANCHOR_REACH * room * u)
            band.limit[m * n + slot] = limit - ENTRY_MARGIN * room * u
            within &= from_apex(&band.cone, band.member_F + slot * n_obj, m) <= limit
        if first_anchors or not within:
            memcpy(band.member_X + slot * n_var, band.anchor_X + slot * n_var, 8 * n_var)
            memcpy(band.member_F + slot * n_obj, band.anchor_F + slot * n_obj, 8 * n_obj)
            band.n_dropped += 1


cdef int lead_band(Team* team, void* task) except -1 nogil:
    cdef Band* band = <Band*>task
    cdef intp i, m, n = band.n, n_obj = band.n_obj, padded = groups_of(band.n, TILE) * TILE
    cdef bint first_anchors = band.value[0] == INFINITY
    band.eligible = <row_t*>take(team, band.n_rows, sizeof(row_t))
    band.seen = <double*>take(team, band.n_rows * n_obj, sizeof(double))
    for i in range(band.n_rows):
        if band.violation[i] == 0 and excess_angle(&band.cone, band.F + i * n_obj) == 0:
            for m in range(n_obj):
                band.seen[band.n_eligible * n_obj + m] = from_apex(
                    &band.cone, band.F + i * n_obj, m
                )
            band.eligible[band.n_eligible] = <row_t>i
            band.n_eligible += 1
    if band.n_eligible == 0:
        return 0
    # Until the anchors are known, `limit` holds the directions' reciprocals.
    band.limit = <double*>take(team, n * n_obj, sizeof(double))
    for i in range(n * n_obj):
        band.limit[i] = 1 / band.directions[i]
    share(team, IMPROVE_ANCHORS, band, groups_of(n, DIRECTIONS_PER_ITEM))
    set_band_limits(band, first_anchors)
    if band.n_dropped:
        for i in range(n):
            band.nearest[i] = -1

    cdef Designs members = Designs(band.member_X, band.n_var, band.divisor, NULL, NULL)
    open_tiles(team, &band.members, n, band.n_var, 0)
    fill_tiles(team, &band.members, &members, every_row(team, n))
    band.fits = <int64_t*>take_zeros(team, n, sizeof(int64_t))
    band.point = <double*>take(team, band.n_var, sizeof(double))
    band.squares = <double*>take(team, padded, sizeof(double))
    band.old_squares = <double*>take(team, team.size * padded, sizeof(double))
    for i in range(groups_of(band.n_eligible, OFFSPRING_PER_ITEM)):
        run_item(PLACE_OFFSPRING, band, i, 0)
        check_signals(team)
    return share(team, FIND_NEIGHBOURS, band, groups_of(n, TILE))


def update_band(
    cnp.ndarray directions not None, tuple band_arrays not None, cnp.ndarray X not None,
    cnp.ndarray F not None, cnp.ndarray violation not None, geometry not None,
    cnp.ndarray divisor, double tolerance, int threads,
):
    """Take in new designs. `band_arrays` are changed in place: value, anchor X and F, member X
    and F, and nearest. Returns how many members fell out of tolerance."""
    cdef Band band
    memset(&band, 0, sizeof(band))
    band.X, band.n_rows, band.n_var = matrix(X, ANY, ANY), len(X), X.shape[1]
    band.F, band.n_obj = matrix(F, band.n_rows, ANY), F.shape[1]
    band.directions, band.n = matrix(directions, band.n_obj, ANY), directions.shape[1]
    band.violation, band.tolerance = vector(violation, band.n_rows), tolerance
    band.divisor = optional_vector(divisor, band.n_var)
    read_cone(&band.cone, geometry, band.n_obj)
    value, anchor_X, anchor_F, member_X, member_F, nearest = band_arrays
    band.value, band.nearest = vector(value, band.n), vector(nearest, band.n)
    band.anchor_X = matrix(anchor_X, band.n, band.n_var)
    band.anchor_F = matrix(anchor_F, band.n, band.n_obj)
    band.member_X = matrix(member_X, band.n, band.n_var)
    band.member_F = matrix(member_F, band.n, band.n_obj)
    perform(lead_band, &band, threads, <double>band.n * band.n_rows * (band.n_obj + band.n_var))
    return band.n_dropped
