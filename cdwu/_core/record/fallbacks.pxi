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
    # Rows are entered in blocks, column by column, while they are in the cache.
    ENTERED_AT_ONCE = 128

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


cdef void score_rows(
    Sectors sectors,
    intp n_parts,
    intp end,                 # from 1 for the last; or 0 for each row's own sector
    const double* F,          # IN (n_rows, n_obj) read only where the violation is 0
    const double* violation,  # IN (n_rows,)
    intp first,
    intp n,
    Scored* scored,           # OUT (n,) for the rows from `first` on
) noexcept nogil:
    cdef const double* f
    cdef intp row, sector
    for row in range(n):
        scored[row].score = INFINITY
        scored[row].first_cell = 0
        if violation[first + row] == 0:
            f = F + (first + row) * sectors.n_obj
            sector = sectors.n - end if end else sector_of(&sectors, f)
            scored[row].score = score_along(&sectors, sector, f)
            scored[row].first_cell = sector * n_parts


cdef void enter_column(
    const Parts* parts,
    intp column,
    const double* X,          # IN (n, n_columns) NaN where a variable is idle
    const Scored* scored,     # IN (n,)
    intp n,
    intp first_number,        # by which the cells know the first row
    double* scores,           # IN/OUT (n_sectors, n_parts)
    intp* holders,            # IN/OUT (n_sectors, n_parts)
    intp* tried,              # IN/OUT (n_parts,)
    bint counts,              # whether the rows are added to `tried`
) noexcept nogil:
    """Count the rows in one column's parts, and let each take its cell if it is the best there."""
    cdef Cuts cuts = parts.cuts[column]
    cdef intp first_part = <intp>cuts.first_part
    cdef intp n_columns = parts.n_columns
    cdef double x, place
    cdef intp row, part, cell
    for row in range(n):
        x = X[row * n_columns + column]
        place = (x - cuts.low) * cuts.density
        # One test passes the usual value. The rest is for a column's ends, look-ups and NaN.
        if 0 < place < cuts.last + 1:
            part = first_part + <intp>place
        elif x != x:
            continue
        elif cuts.density == 0:
            part = looked_up_part(parts, column, x)
        else:
            part = first_part + <intp>clip(place, 0, cuts.last)
        tried[part] += counts
        cell = scored[row].first_cell + part
        if scored[row].score < scores[cell]:
            scores[cell] = scored[row].score
            holders[cell] = first_number + row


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
):
    """Enter some tables of evaluations in the cells, and return the rows that hold one afterwards.

    Rows are numbered through the `n_held` that hold cells now, and then through the tables. It
    writes to `scores`, `holders` and `tried`. The new holders are places among the returned rows.
    """
    cdef Parts parts
    cdef Sectors sectors
    read_parts(&parts, given_parts.cuts, given_parts.starts)
    read_sectors(&sectors, given_sectors)
    cdef double* least = matrix(scores, sectors.n, parts.n)
    cdef intp* held_by = <intp*>data_of(holders, cnp.NPY_INTP, 2, sectors.n, parts.n)
    cdef intp* counts = <intp*>data_of(tried, cnp.NPY_INTP, 1, parts.n, ANY)
    if n_held < 0:
        raise ValueError("the number of rows is negative")

    cdef cnp.ndarray X
    cdef const double* designs
    cdef const double* violation
    cdef const double* objectives
    cdef Scored[ENTERED_AT_ONCE] scored
    cdef intp row, column, n, size, end
    cdef intp n_rows = n_held
    for table in tables:
        X = table.X
        designs = matrix(X, ANY, parts.n_columns)
        n = X.shape[0]
        violation = vector(table.violation, n)
        # A table of failures may have no objectives.
        objectives = NULL
        for row in range(n):
            if violation[row] == 0:
                objectives = matrix(table.F, n, sectors.n_obj)
                break
        row = 0
        while row < n:
            size = min(n - row, ENTERED_AT_ONCE)
            for end in range(sectors.n_ends + 1):
                score_rows(sectors, parts.n, end, objectives, violation, row, size, scored)
                for column in range(parts.n_columns):
                    enter_column(
                        &parts, column, designs + row * parts.n_columns, scored, size,
                        n_rows + row, least, held_by, counts, end == 0,
                    )
            row += size
        n_rows += n
    return renumber_holders(held_by, sectors.n * parts.n, n_rows)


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
