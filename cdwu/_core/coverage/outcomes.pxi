# Which rows have the same objectives, but for round-off. Such rows share an outcome, and are twins.
#
# Uses: base

cdef enum:
    # A value keeps this many bits, which is 12 digits.
    KEPT_BITS = 40
    # Near 0, the digits are those of the objective's usual size: 14 of them.
    BITS_OF_USUAL_SIZE = 48
    # More are kept if the objective's whole spread would otherwise have fewer than this.
    BITS_OF_SPREAD = 20
    SIZE_SAMPLE = 15


@cython.callspec("INLINED")
cdef inline double power_of_two_below(double value) noexcept nogil:
    return double_of(bits_of(value) & 0x7FF0000000000000ULL)


cdef double usual_size(const double* F, intp n_obj, const row_t* rows, intp n) noexcept nogil:
    """The median of a sample's different sizes, so that a common penalty counts once."""
    cdef double[SIZE_SAMPLE] sizes
    cdef intp i, at, count = 0
    cdef double size
    for i in range(SIZE_SAMPLE):
        size, at = power_of_two_below(F[rows[i * n // SIZE_SAMPLE] * n_obj]), 0
        while at < count and sizes[at] < size:
            at += 1
        if size > 0 and (at == count or sizes[at] != size):
            memmove(&sizes[at + 1], &sizes[at], (count - at) * sizeof(double))
            sizes[at] = size
            count += 1
    return sizes[(count - 1) // 2] if count else 0


cdef double* without_round_off(
    Team* team, const double* F, intp n_obj, const row_t* rows, intp n
) except NULL nogil:
    """A copy of the listed rows, in their places. The rounding never reverses an order."""
    cdef double* rounded = <double*>take(team, (last_row(rows, n) + 1) * n_obj, sizeof(double))
    cdef intp i, m
    cdef double value, low, high, size, share, least_step, step
    for m in range(n_obj if n else 0):
        low = high = F[rows[0] * n_obj + m]
        for i in range(n):
            value = F[rows[i] * n_obj + m]
            low, high = lesser(low, value), greater(high, value)
        size = usual_size(F + m, n_obj, rows, n)
        least_step = size * ldexp(1, -BITS_OF_USUAL_SIZE)
        share = clip(
            power_of_two_below((high - low) / greater(size, DBL_MIN)) * ldexp(1, -BITS_OF_SPREAD),
            ldexp(1, -BITS_OF_USUAL_SIZE),
            ldexp(1, -KEPT_BITS),
        )
        for i in range(n):
            value = F[rows[i] * n_obj + m]
            step = greater(power_of_two_below(value) * share, least_step)
            # Adding this leaves no bit under the step.
            step = step * 6755399441055744.0 if step < 1e280 else 0
            rounded[rows[i] * n_obj + m] = (value + step) - step
    return rounded


cdef struct RoundOffCall:
    const double* F
    double* rounded
    intp n, n_obj


cdef int lead_round_off(Team* team, void* task) except -1 nogil:
    cdef RoundOffCall* job = <RoundOffCall*>task
    cdef double* rounded = without_round_off(team, job.F, job.n_obj, every_row(team, job.n), job.n)
    memcpy(job.rounded, rounded, job.n * job.n_obj * sizeof(double))
    return 0


def merge_round_off(cnp.ndarray F not None):
    """`F`, with values that differ only by round-off made equal."""
    cdef RoundOffCall job = RoundOffCall(matrix(F, ANY, ANY), NULL, len(F), F.shape[1])
    cdef cnp.ndarray rounded = new_matrix(job.n, job.n_obj)
    job.rounded = <double*>rounded.data
    perform(lead_round_off, &job, 1, 0)
    return rounded
