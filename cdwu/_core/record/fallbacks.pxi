# The best designs for each part of each variable's range: what is left if another part is lost.
#
#   part     a stretch of one column of X, or one value of it. All columns' parts are numbered
#            in one sequence.
#   sector   a bundle of directions in objective space. A design is in one, and has a score there.
#   end      a further sector for one objective alone, which every design is in
#   cell     a sector and a part. It holds the feasible design with the least score; of equal
#            ones, the first.
#
# `_search/fallbacks/` lays out the parts and the sectors, and tests/reference/fallbacks.py has the
# plain definition. An array is marked IN if a function reads it and OUT if it writes it.
#
# Uses: base

cdef enum:
    NO_HOLDER = -1
    # A thread scores this many rows at once, and enters all the rows in this many columns.
    SCORED_AT_ONCE = 1024
    STRIP_WIDTH = 64

# This share of the summed objectives is added to a score, so that a dominated design loses a tie.
cdef double SUM_IN_SCORE = 1e-3
# An offset from the origin counts as at least this, so that it has a direction.
cdef double LEAST_OFFSET = 1e-9

# A row of the table that `_search/fallbacks/parts.py` fills.
cdef struct Cuts:
    double first_part
    double last            # The column's own parts are numbered from 0 to this.
    double low             # A value x is in its part number floor((x - low) * density),
    double density         # or if the density is 0, in the last one whose start it has reached.

cdef struct Parts:
    intp n_columns
    intp n
    const Cuts* cuts       # (n_columns,)
    const double* starts   # (n,) each part's least value

cdef struct Sectors:
    intp n_obj
    intp n                 # with the ends, which come last
    intp n_ends
    intp n_rings
    intp n_wedges
    double width
    const double* origin   # (n_obj,)
    const double* scale    # (n_obj,)
    const double* weights  # (n, n_obj)

cdef struct Scored:
    double score           # Infinite if the design is not feasible.
    intp first_cell        # of its sector


cdef int read_parts(Parts* parts, cnp.ndarray cuts, cnp.ndarray starts) except -1:
    parts.cuts = <Cuts*>matrix(cuts, ANY, sizeof(Cuts) // sizeof(double))
    parts.starts = vector(starts, ANY)
    parts.n_columns = len(cuts)
    parts.n = len(starts)
    cdef const Cuts* each
    cdef intp column
    for column in range(parts.n_columns):
        each = parts.cuts + column
        if not (each.first_part >= 0 and 0 <= each.last < parts.n - each.first_part):
            raise ValueError("a column's parts are not in the list")
    return 0


cdef int read_sectors(Sectors* sectors, given) except -1:
    sectors.weights = matrix(given.weights, ANY, ANY)
    sectors.n = len(given.weights)
    sectors.n_obj = given.weights.shape[1]
    sectors.origin = vector(given.origin, sectors.n_obj)
    sectors.scale = vector(given.scale, sectors.n_obj)
    sectors.width = given.width
    sectors.n_rings = given.n_rings
    sectors.n_wedges = given.n_wedges
    cdef intp n_pairs = sectors.n_obj * (sectors.n_obj - 1)
    if sectors.n_wedges != n_pairs and sectors.n_wedges != sectors.n_obj:
        raise ValueError("the wedges do not fit the objectives")
    sectors.n_ends = sectors.n - 1 - sectors.n_rings * sectors.n_wedges
    if sectors.n_rings < 0 or sectors.n_ends < 0:
        raise ValueError("the weights do not fit the sectors")
    return 0


cdef intp looked_up_part(const Parts* parts, intp column, double x) noexcept nogil:
    """Return the last of a column's parts whose start a value has reached, or else its first."""
    cdef intp first = <intp>parts.cuts[column].first_part
    cdef intp last = first + <intp>parts.cuts[column].last
    cdef intp middle
    while first < last:
        middle = (first + last + 1) // 2
        if parts.starts[middle] <= x:
            first = middle
        else:
            last = middle - 1
    return first


@cython.callspec("INLINED")
cdef inline intp sector_of(const Sectors* sectors, const double* f) noexcept nogil:
    """Return the sector of one design's objectives. `_search/fallbacks/sectors.py` defines it."""
    cdef double offset = greater((f[0] - sectors.origin[0]) * sectors.scale[0], LEAST_OFFSET)
    cdef double most = offset
    cdef double least = offset
    cdef intp worst = 0
    cdef intp best = 0
    cdef intp m
    for m in range(1, sectors.n_obj):
        offset = greater((f[m] - sectors.origin[m]) * sectors.scale[m], LEAST_OFFSET)
        # Arithmetic in place of branches, which would be mispredicted half of the time.
        worst += (offset > most) * (m - worst)
        best += (offset < least) * (m - best)
        most = greater(offset, most)
        least = lesser(offset, least)

    cdef double gap = most - least
    cdef double reach = (1 + sectors.width) * gap / (gap + sectors.width * (most + least))
    cdef intp ring = <intp>clip(reach * sectors.n_rings + 0.5, 0, sectors.n_rings)
    if ring == 0 or worst == best:
        return 0
    cdef intp wedge = worst
    if sectors.n_wedges != sectors.n_obj:
        wedge = worst * (sectors.n_obj - 1) + best - (best > worst)
    return 1 + (ring - 1) * sectors.n_wedges + wedge


@cython.callspec("INLINED")
cdef inline double score_along(const Sectors* sectors, intp sector, const double* f) noexcept nogil:
    """Return max(w * u) + a little of sum(w * u), for the offsets u and the sector's weights w."""
    cdef const double* weights = sectors.weights + sector * sectors.n_obj
    cdef double most = -INFINITY
    cdef double total = 0
    cdef double weighted
    cdef intp m
    for m in range(sectors.n_obj):
        weighted = (f[m] - sectors.origin[m]) * sectors.scale[m] * weights[m]
        most = greater(weighted, most)
        total += weighted
    return most + SUM_IN_SCORE * total


cdef struct Entering:
    Parts parts
    Sectors sectors
    intp n                   # rows
    intp first_number        # by which the cells know the first row
    const double* X          # (n, n_columns) NaN where a variable is idle
    const double* F          # (n, n_obj) read only where the violation is 0
    const double* violation  # (n,)
    intp end                 # from 1 for the last; or 0 for each row's own sector
    Scored* scored           # (n,) in that sector
    double* scores           # IN/OUT (n_sectors, n_parts)
    intp* holders            # IN/OUT (n_sectors, n_parts)
    intp* tried              # IN/OUT (n_parts,) the rows are counted when `end` is 0


@cython.callspec("INLINED")
cdef inline void score_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Entering* job = <Entering*>data
    cdef Sectors sectors = job.sectors
    cdef const double* f
    cdef intp row, sector
    for row in range(item * SCORED_AT_ONCE, min((item + 1) * SCORED_AT_ONCE, job.n)):
        job.scored[row] = Scored(score=INFINITY, first_cell=0)
        if job.violation[row] == 0:
            f = job.F + row * sectors.n_obj
            sector = sectors.n - job.end if job.end else sector_of(&sectors, f)
            job.scored[row].score = score_along(&sectors, sector, f)
            job.scored[row].first_cell = sector * job.parts.n


cdef extern from *:
    "CDWU_LOOP(SCORE_ROWS, score_rows)"
    Loop SCORE_ROWS


# The cuts of some columns, field by field, so that a loop over the columns vectorises.
cdef struct Strip:
    intp first_column
    intp width
    bint has_look_ups
    int[STRIP_WIDTH] first_part
    double[STRIP_WIDTH] last
    double[STRIP_WIDTH] low
    double[STRIP_WIDTH] density


@cython.callspec("INLINED")
cdef inline void read_strip(const Parts* parts, intp item, Strip* strip) noexcept nogil:
    cdef const Cuts* cuts
    cdef intp j
    strip.first_column = item * STRIP_WIDTH
    strip.width = min(<intp>STRIP_WIDTH, parts.n_columns - strip.first_column)
    strip.has_look_ups = False
    for j in range(strip.width):
        cuts = parts.cuts + strip.first_column + j
        strip.first_part[j] = <int>cuts.first_part
        strip.last[j] = cuts.last
        strip.low[j] = cuts.low
        strip.density[j] = cuts.density
        strip.has_look_ups |= cuts.density == 0


@cython.callspec("INLINED")
cdef inline int find_parts(
    const Parts* parts,
    const Strip* strip,
    const double* x,  # IN (width,)
    int* found,       # OUT (width,) the parts of the values that are not NaN
) noexcept nogil:
    """Find the parts of one row's values, and return how many there are."""
    cdef int n_found = 0
    cdef double place
    cdef intp j
    for j in range(strip.width):
        place = (x[j] - strip.low[j]) * strip.density[j]
        found[j] = strip.first_part[j] + <int>clip(place, 0, strip.last[j])
        n_found += x[j] == x[j]
    if n_found == strip.width and not strip.has_look_ups:
        return n_found

    n_found = 0
    for j in range(strip.width):
        found[n_found] = found[j]
        if strip.density[j] == 0:
            found[n_found] = <int>looked_up_part(parts, strip.first_column + j, x[j])
        n_found += x[j] == x[j]
    return n_found


@cython.callspec("INLINED")
cdef inline void enter_strip(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Count the rows in some columns' parts, and let each take the cells where it is the best."""
    cdef Entering job = (<Entering*>data)[0]
    cdef Strip strip
    read_strip(&job.parts, item, &strip)
    cdef int[STRIP_WIDTH] found
    cdef const double* x
    cdef Scored scored
    cdef intp row, j, n_found, cell
    for row in range(job.n):
        x = job.X + row * job.parts.n_columns + strip.first_column
        n_found = find_parts(&job.parts, &strip, x, found)
        scored = job.scored[row]
        for j in range(n_found):
            job.tried[found[j]] += job.end == 0
            cell = scored.first_cell + found[j]
            if scored.score < job.scores[cell]:
                job.scores[cell] = scored.score
                job.holders[cell] = job.first_number + row


cdef extern from *:
    "CDWU_LOOP(ENTER_STRIP, enter_strip)"
    Loop ENTER_STRIP


cdef int lead_entering(Team* team, void* task) except -1 nogil:
    cdef Entering* job = <Entering*>task
    cdef intp end
    job.scored = <Scored*>take(team, job.n, sizeof(Scored))
    for end in range(job.sectors.n_ends + 1):
        job.end = end
        share(team, SCORE_ROWS, job, groups_of(job.n, SCORED_AT_ONCE))
        share(team, ENTER_STRIP, job, groups_of(job.parts.n_columns, STRIP_WIDTH))
    return 0


cdef int read_entering_rows(Entering* job, table) except -1:
    cdef cnp.ndarray X = table.X
    job.X = matrix(X, ANY, job.parts.n_columns)
    job.n = X.shape[0]
    job.violation = vector(table.violation, job.n)
    # A table of failures may have no objectives.
    job.F = NULL
    cdef intp row
    for row in range(job.n):
        if job.violation[row] == 0:
            job.F = matrix(table.F, job.n, job.sectors.n_obj)
            break
    return 0


cdef cnp.ndarray renumber_holders(intp* holders, intp n_cells, intp n_rows):
    """Return the rows that hold a cell, in order, and let the cells know them by their places."""
    # Entry 0 stands for NO_HOLDER, so that neither loop over the cells needs a branch.
    cdef cnp.ndarray all_places = zero_indices(n_rows + 1)
    cdef intp* places = <intp*>all_places.data + 1
    cdef intp cell, row
    for cell in range(n_cells):
        if not NO_HOLDER <= holders[cell] < n_rows:
            raise ValueError("a cell's holder is not among the rows")
        places[holders[cell]] = 1

    cdef cnp.ndarray rows = new_vector(n_rows, cnp.NPY_INTP)
    cdef intp n_kept = 0
    cdef intp is_kept
    for row in range(n_rows):
        is_kept = places[row]
        places[row] = n_kept
        (<intp*>rows.data)[n_kept] = row
        n_kept += is_kept
    places[NO_HOLDER] = NO_HOLDER
    for cell in range(n_cells):
        holders[cell] = places[holders[cell]]
    return rows[:n_kept]


cdef inline cnp.ndarray zero_indices(intp size):
    cdef cnp.npy_intp shape = size
    return cnp.PyArray_ZEROS(1, &shape, cnp.NPY_INTP, False)


def enter_fallbacks(
    given_parts,
    given_sectors,
    list tables not None,
    intp n_held,
    cnp.ndarray scores not None,
    cnp.ndarray holders not None,
    cnp.ndarray tried not None,
    int threads,
):
    """Enter some tables of evaluations in the cells, and return the rows that hold one afterwards.

    Rows are numbered through the `n_held` that hold cells now, and then through the tables. It
    writes to `scores`, `holders` and `tried`. The new holders are places among the returned rows.
    """
    cdef Entering job
    read_parts(&job.parts, given_parts.cuts, given_parts.starts)
    read_sectors(&job.sectors, given_sectors)
    job.scores = matrix(scores, job.sectors.n, job.parts.n)
    job.holders = <intp*>data_of(holders, cnp.NPY_INTP, 2, job.sectors.n, job.parts.n)
    job.tried = <intp*>data_of(tried, cnp.NPY_INTP, 1, job.parts.n, ANY)
    if n_held < 0:
        raise ValueError("the number of rows is negative")

    job.first_number = n_held
    for table in tables:
        read_entering_rows(&job, table)
        perform(lead_entering, &job, threads, 3.0 * job.n * job.parts.n_columns)
        job.first_number += job.n
    return renumber_holders(job.holders, job.sectors.n * job.parts.n, job.first_number)


cdef cnp.ndarray gather_across(list tables, intp field, const intp* rows, intp n):
    """Return the rising `rows` of one field, as if the tables were joined."""
    cdef cnp.ndarray array = tables[0][field]
    cdef cnp.ndarray taken = new_like(array, n)
    cdef int kind = word_type(array)
    cdef int ndim = array.ndim
    cdef intp width = array.shape[1] if ndim == 2 else 1
    cdef const uint64_t* source = NULL
    cdef uint64_t* target = <uint64_t*>taken.data
    cdef intp start = 0
    cdef intp place = 0
    cdef intp end, column
    for table in tables:
        array = table[field]
        end = start + len(array)
        if place < n and rows[place] < end:
            source = <uint64_t*>data_of(array, kind, ndim, ANY, width)
        while place < n and start <= rows[place] < end:
            if width == 1:
                target[place] = source[rows[place] - start]
            else:
                for column in range(width):
                    target[place * width + column] = source[(rows[place] - start) * width + column]
            place += 1
        start = end
    if place < n:
        raise ValueError("the rows do not rise, or are not in the tables")
    return taken


def take_across(list tables not None, intp n_fields, cnp.ndarray rows not None):
    """`take_columns` of the tables' first fields, as if they were joined. The rows must rise."""
    cdef const intp* numbers = <intp*>data_of(rows, cnp.NPY_INTP, 1, ANY, ANY)
    if not tables or any(len(table) < n_fields for table in tables):
        raise ValueError("there are no tables, or they lack a field")
    return [gather_across(tables, field, numbers, len(rows)) for field in range(n_fields)]
