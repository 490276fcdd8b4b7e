# Split a front into cells around centres that max-min picks in objective space. A selection covers
# the front if no cell is left bare and none holds more than twice its share.
#
# Uses: base, coverage/outcomes

cdef enum:
    MOST_CELLS = 64
    CELL_LANES = 16

cdef struct Cells:
    const double* F
    intp n_obj
    const row_t* rows
    intp n
    intp n_front       # the first rows, which alone give the scales and the centres
    intp count
    row_t* cell        # by position in `rows`
    float* scaled      # [objective][padded]
    int32_t* nearest   # the bits of the squared distance to the row's centre
    intp padded


cdef inline intp cells_for(intp k) noexcept nogil:
    """One for each of a few picks, 25 for 100 picks, and no more than are quick to find. The
    fewest picks choose among twice as many cells, or the cells would all but dictate them."""
    if k < 5:
        return 2 * max(k, 1)
    cdef intp count = 1
    while count < min(k, <intp>MOST_CELLS) and 4 * count * count < 25 * k:
        count += 1
    return count


cdef inline intp most_in_cell(intp k, intp n_cells) noexcept nogil:
    return max(1, 2 * k // n_cells)


@cython.callspec("INLINED")
cdef inline int32_t bits_of_float(float value) noexcept nogil:
    """Integers compare as the floats do, if those are not negative, and their minima vectorise."""
    cdef int32_t bits = 0
    memcpy(&bits, &value, 4)
    return bits


@cython.callspec("INLINED")
cdef inline float float_of(int32_t bits) noexcept nogil:
    cdef float value = 0
    memcpy(&value, &bits, 4)
    return value


@cython.callspec("INLINED")
cdef inline intp scale_front(Cells* job) noexcept nogil:
    """Returns the position of the row that is best in the first objective."""
    cdef intp i, m, first = 0
    cdef double value, low, high, scale
    cdef float* column
    for m in range(job.n_obj):
        low, high, column = INFINITY, -INFINITY, job.scaled + m * job.padded
        for i in range(job.n_front):
            value = 0.5 * job.F[job.rows[i] * job.n_obj + m]
            low, high = lesser(low, value), greater(high, value)
        while m == 0 and 0.5 * job.F[job.rows[first] * job.n_obj] != low:
            first += 1
        scale = 1 / (high - low) if high - low >= DBL_MIN else 0
        for i in range(job.n):
            value = 0.5 * job.F[job.rows[i] * job.n_obj + m]
            column[i] = <float>clip((value - low) * scale, -2.0, 3.0)
        for i in range(job.n, job.padded):
            column[i] = 0
    return first


@cython.callspec("INLINED")
cdef inline int32_t add_centre(Cells* job, intp centre, intp n_obj) noexcept nogil:
    """Returns the largest distance that is left on the front."""
    cdef int32_t i, bits, farthest = 0, n_front = <int32_t>job.n_front, padded = <int32_t>job.padded
    cdef row_t number = <row_t>job.count
    cdef int32_t* nearest = job.nearest
    cdef row_t* cell = job.cell
    cdef const float* scaled = job.scaled
    cdef float* squares = job.scaled + n_obj * job.padded
    cdef float value, difference
    cdef intp m
    for m in range(n_obj):
        value = scaled[centre]
        for i in range(padded):
            difference = scaled[i] - value
            squares[i] = difference * difference + (squares[i] if m else <float>0)
        scaled += padded
    for i in range(padded):
        bits = bits_of_float(squares[i])
        cell[i] += (number - cell[i]) & -<int32_t>(bits < nearest[i])
        bits = min(bits, nearest[i])
        nearest[i] = bits
        farthest = max(farthest, bits & -<int32_t>(i < n_front))
    job.count += 1
    return farthest


@cython.callspec("INLINED")
cdef inline void find_cells(void* data, intp wanted, int worker, bint wide) noexcept nogil:
    cdef Cells* job = <Cells*>data
    cdef int32_t i, farthest, centre = <int32_t>scale_front(job), padded = <int32_t>job.padded
    cdef int32_t* nearest = job.nearest
    for i in range(padded):
        nearest[i] = INT32_MAX
    job.count = 0
    while True:
        farthest = add_centre(job, centre, job.n_obj)
        if farthest == 0 or job.count == wanted:
            return
        centre = INT32_MAX
        for i in range(padded):
            centre = min(centre, i | (-<int32_t>(nearest[i] != farthest) & INT32_MAX))


cdef extern from *:
    "CDWU_LOOP(FIND_CELLS, find_cells)"
    Loop FIND_CELLS


cdef int split_into_cells(Team* team, Cells* job, intp wanted) except -1 nogil:
    """Fill `cell` and `count`, given the first five fields. The front has one row or more."""
    job.padded = groups_of(job.n, CELL_LANES) * CELL_LANES
    job.cell = <row_t*>take_zeros(team, job.padded, sizeof(row_t))
    cdef Mark mark = team.memory
    job.scaled = <float*>take(team, (job.n_obj + 1) * job.padded, sizeof(float))
    job.nearest = <int32_t*>take(team, job.padded, sizeof(int32_t))
    run_item(FIND_CELLS, job, wanted, 0)
    release(team, mark)
    return 0


cdef struct CellsCall:
    Cells cells
    intp k
    intp* cell


cdef int lead_cells(Team* team, void* task) except -1 nogil:
    cdef CellsCall* job = <CellsCall*>task
    cdef Cells* cells = &job.cells
    cdef intp i
    cells.rows = every_row(team, cells.n)
    cells.F = without_round_off(team, cells.F, cells.n_obj, cells.rows, cells.n)
    split_into_cells(team, cells, cells_for(job.k))
    for i in range(cells.n):
        job.cell[i] = cells.cell[i]
    return 0


def front_cells(cnp.ndarray F not None, intp k):
    """Each row's cell, and the most of `k` picks that a cell should have."""
    cdef CellsCall job
    job.cells.F, job.cells.n_obj, job.k = matrix(F, ANY, ANY), F.shape[1], k
    job.cells.n = job.cells.n_front = len(F)
    cdef cnp.ndarray cell = new_vector(len(F), cnp.NPY_INTP)
    job.cell, job.cells.count = <intp*>cell.data, 1
    if len(F):
        perform(lead_cells, &job, 1, 0)
    return cell, most_in_cell(k, job.cells.count)
