# Rows rounded to bytes, for ruling out pairs in many variables.
#
# All rows are rounded on one grid, and how far that moves each is measured. So a distance between
# rounded rows is within a known margin of the true one. With many variables, that margin is small
# beside the spread of the distances. Where it is not, single precision takes over (bounds.pxi).
#
# Uses: base, geometry/tiles, maxmin/bounds

cdef extern from "_core/maxmin/bytes.h" nogil:
    enum: HAS_BYTES "CDWU_HAS_BYTES"
    enum: BYTE_RUN "CDWU_BYTE_RUN"
    enum: BYTE_LENGTH "CDWU_BYTE_LENGTH"
    enum: BYTE_LIMIT "CDWU_BYTE_LIMIT"
    enum: BYTE_ROWS "CDWU_BYTE_ROWS"
    enum: BYTE_POINTS "CDWU_BYTE_POINTS"
    ctypedef struct ByteBlock:
        const int32_t* rows
        const int32_t* points
        const int32_t* limit
        intp n_words
        int32_t[BYTE_POINTS][BYTE_ROWS] excess
        uint32_t[BYTE_POINTS] under
    void compare_bytes(ByteBlock* block, int wide)

cdef enum:
    # With no more variables than this, boxes rule out more than bytes would save.
    FEW_VARIABLES = 24
    RUN_VARIABLES = 128
    # The squared differences of this many variables, in sixteenths, fit 31 bits.
    WHOLE_SUM = 2048
    CENTRE_SAMPLE = 128
    ROUNDED_PER_ITEM = 256

cdef struct Bytes:
    int32_t* words    # [row][row_size], as bytes.h has a row; NULL if bytes cannot serve
    intp n_words, row_size
    double zoom       # a distance times this is in steps of the grid
    double margin     # in steps
    short* sixteenths    # [row][4 * n_words]: the offsets again, in 16ths of a step; or NULL

cdef struct Rounding:
    Bytes* rounded
    const Designs* designs
    const row_t* rows
    intp n
    double* centre
    # By item: the largest offset, and the greatest squared lengths of half a run and of an error.
    double* largest
    double* longest
    double* worst


@cython.callspec("INLINED")
cdef inline short* sixteenths_of(const Bytes* rounded, intp row) noexcept nogil:
    return rounded.sixteenths + row * 4 * rounded.n_words


@cython.callspec("INLINED")
cdef inline double least_steps_between(const Bytes* rounded, intp a, intp b) noexcept nogil:
    """By the sixteenths, which leave about a tenth of the margin."""
    cdef const short* x = sixteenths_of(rounded, a)
    cdef const short* y = sixteenths_of(rounded, b)
    cdef intp j, run, size = 4 * rounded.n_words
    cdef double total = 0
    cdef int32_t part
    cdef short difference
    for run in range(groups_of(size, WHOLE_SUM)):
        part = 0
        for j in range(run * WHOLE_SUM, min((run + 1) * WHOLE_SUM, size)):
            difference = x[j] - y[j]
            part += difference * difference
        total += part
    # Each of the two offsets is within 9 / 16 of a sixteenth.
    return greater(sqrt(total) - 1.13 * sqrt(size), 0.0) / 16


@cython.callspec("INLINED")
cdef inline intp centre_run(const Rounding* job, intp row, intp first, double* x) noexcept nogil:
    """The offsets of a run's variables, with zeros to fill its last word. Returns how many."""
    cdef const Designs* designs = job.designs
    cdef const double* values = designs.X + row * designs.n_var + first
    cdef intp j, size = min(<intp>RUN_VARIABLES, designs.n_var - first)
    memset(x + ((size - 1) & -4), 0, 4 * sizeof(double))
    if designs.divisor == NULL:
        for j in range(size):
            x[j] = values[j] - job.centre[first + j]
    else:
        for j in range(size):
            x[j] = values[j] / designs.divisor[first + j] - job.centre[first + j]
    return (size + 3) & -4


@cython.callspec("INLINED")
cdef inline void measure_offsets(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Rounding* job = <Rounding*>data
    cdef double[RUN_VARIABLES] x
    cdef double[4] squares
    cdef double longest = 0
    cdef int64_t largest = 0
    cdef intp i, j, lane, run, size
    for i in range(item * ROUNDED_PER_ITEM, min((item + 1) * ROUNDED_PER_ITEM, job.n)):
        for run in range(groups_of(job.designs.n_var, RUN_VARIABLES)):
            size = centre_run(job, job.rows[i], run * RUN_VARIABLES, x)
            for j in range(size):
                largest = max(largest, <int64_t>bits_of(x[j]) & INT64_MAX)
            memset(squares, 0, sizeof(squares))
            for j in range(size // 4):
                for lane in range(4):
                    squares[lane] += x[4 * j + lane] * x[4 * j + lane]
            longest = greater(greater(squares[0] + squares[1], squares[2] + squares[3]), longest)
    job.largest[item], job.longest[item] = double_of(largest), longest


cdef extern from *:
    "CDWU_LOOP(MEASURE_OFFSETS, measure_offsets)"
    Loop MEASURE_OFFSETS


@cython.callspec("INLINED")
cdef inline void round_rows(void* data, intp item, int worker, bint wide) noexcept nogil:
    """Offsets are first cut to 256ths of a step, as sums of integers vectorise."""
    cdef const Rounding* job = <Rounding*>data
    cdef double[RUN_VARIABLES] x
    cdef signed char[RUN_VARIABLES] steps
    cdef short[RUN_VARIABLES] sixteenths
    cdef double zoom = 256 * job.rounded.zoom
    cdef int32_t fine, step, square, error, total, second_half, worst = 0
    cdef int32_t* start
    cdef int32_t* word
    cdef intp i, j, run, size
    for i in range(item * ROUNDED_PER_ITEM, min((item + 1) * ROUNDED_PER_ITEM, job.n)):
        start = job.rounded.words + job.rows[i] * job.rounded.row_size
        word, square, error = start + 1, 0, 0
        for run in range(groups_of(job.designs.n_var, RUN_VARIABLES)):
            size, total, second_half = centre_run(job, job.rows[i], run * RUN_VARIABLES, x), 0, 0
            for j in range(size):
                fine = <int32_t>(x[j] * zoom)
                step = (fine + 128) >> 8
                steps[j], sixteenths[j] = <signed char>step, <short>((fine + 8) >> 4)
                square += step * step
                error += (fine - 256 * step) * (fine - 256 * step)
                total += step
                second_half += step & -(<int32_t>j >> 1 & 1)
            word[0] = <int32_t>(
                <uint32_t>(BYTE_LIMIT * (second_half - total)) & 65535
                | <uint32_t>(BYTE_LIMIT * -second_half) << 16
            )
            memcpy(word + 1, steps, size)
            word += 1 + size // 4
            if job.rounded.sixteenths != NULL:
                memcpy(
                    sixteenths_of(job.rounded, job.rows[i]) + run * RUN_VARIABLES, sixteenths,
                    size * sizeof(short),
                )
        start[0], worst = square // 2, max(worst, error)
    job.worst[item] = worst


cdef extern from *:
    "CDWU_LOOP(ROUND_ROWS, round_rows)"
    Loop ROUND_ROWS


cdef int round_to_bytes(
    Team* team, Bytes* rounded, const Designs* designs, const row_t* rows, intp n, bint finer_too
) except -1 nogil:
    """`finer_too` asks for the sixteenths. No row may be listed twice."""
    cdef intp i, j, n_var = designs.n_var, n_items = groups_of(n, ROUNDED_PER_ITEM)
    rounded.words, rounded.sixteenths = NULL, NULL
    if not HAS_BYTES or variant < AVX2 or n_var <= FEW_VARIABLES:
        return 0
    cdef double* by_item = <double*>take(team, 3 * n_items, sizeof(double))
    cdef Rounding job = Rounding(
        rounded, designs, rows, n, <double*>take_zeros(team, n_var, sizeof(double)),
        by_item, by_item + n_items, by_item + 2 * n_items,
    )
    for i in range(CENTRE_SAMPLE):
        for j in range(n_var):
            job.centre[j] += scaled(designs, rows[i * n // CENTRE_SAMPLE], j) / CENTRE_SAMPLE
    share(team, MEASURE_OFFSETS, &job, n_items)
    cdef double largest = greatest_of(job.largest, n_items)
    if not can_bound(largest, n_var):
        return 0
    # Rounding moves each of half a run's variables by at most 0.5 + 1 / 256.
    cdef double length = BYTE_LENGTH - 0.51 * sqrt(RUN_VARIABLES // 2)
    rounded.zoom = lesser(BYTE_LIMIT / largest, length / sqrt(greatest_of(job.longest, n_items)))
    rounded.n_words = groups_of(n_var, 4)
    rounded.row_size = 1 + groups_of(rounded.n_words, BYTE_RUN) + rounded.n_words
    rounded.words = <int32_t*>take(team, last_row(rows, n) + 1, rounded.row_size * sizeof(int32_t))
    if finer_too:
        rounded.sixteenths = <short*>take(team, last_row(rows, n) + 1, 8 * rounded.n_words)
    share(team, ROUND_ROWS, &job, n_items)
    # Both rows move. The constant covers the roundings in double, here and in an exact distance.
    rounded.margin = 2 * (sqrt(greatest_of(job.worst, n_items)) + sqrt(n_var)) / 256 + 1e-4
    return 0


cdef inline double length_in_steps(const Bytes* rounded, intp row) noexcept nogil:
    """No less than the rounded row's distance from the centre."""
    return sqrt(2 * rounded.words[row * rounded.row_size] + 2)


cdef inline int32_t* take_byte_rows(Team* team, const Bytes* rounded, intp n) except NULL nogil:
    return <int32_t*>take(team, n, rounded.row_size * sizeof(int32_t))


cdef inline int32_t* take_byte_points(Team* team, const Bytes* rounded, intp n) except NULL nogil:
    return <int32_t*>take_zeros(team, n + BYTE_POINTS, (1 + rounded.n_words) * sizeof(int32_t))


@cython.callspec("INLINED")
cdef inline int32_t* byte_row(const Bytes* rounded, int32_t* blocks, intp i) noexcept nogil:
    return blocks + (i & -BYTE_ROWS) * rounded.row_size + (i & (BYTE_ROWS - 1))


@cython.callspec("INLINED")
cdef inline int32_t* byte_point(const Bytes* rounded, int32_t* points, intp i) noexcept nogil:
    return points + (i & -BYTE_POINTS) * (1 + rounded.n_words) + (i & (BYTE_POINTS - 1))


cdef void set_byte_row(const Bytes* rounded, int32_t* blocks, intp i, intp row) noexcept nogil:
    cdef const int32_t* source = rounded.words + row * rounded.row_size
    cdef int32_t* target = byte_row(rounded, blocks, i)
    cdef intp word
    for word in range(rounded.row_size):
        target[word * BYTE_ROWS] = source[word]


cdef void set_byte_point(const Bytes* rounded, int32_t* points, intp i, intp row) noexcept nogil:
    cdef const uint32_t* source = <uint32_t*>rounded.words + row * rounded.row_size
    cdef uint32_t* target = <uint32_t*>byte_point(rounded, points, i)
    cdef intp word
    target[0] = source[0]
    for word in range(rounded.n_words):
        # Turning its sign bit raises a byte by 128.
        target[(1 + word) * BYTE_POINTS] = (
            (source[2 + word + word // BYTE_RUN] ^ 0x80808080U) - 0x01010101U * (128 - BYTE_LIMIT)
        )
