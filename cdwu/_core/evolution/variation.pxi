# Random designs, tournaments, SBX and polynomial mutation, both with distribution index 20.
#
# Every random number has a fixed address (stream, purpose, position), so any thread can make any
# child. Powers use only +, *, / and bit operations: they vectorise, and round alike on every CPU.
#
# Uses: base

cdef enum:
    DRAW_SAMPLE
    DRAW_TOURNAMENT
    DRAW_CROSSOVER
    DRAW_MUTATION
    DRAW_STEP
    DRAW_BAND
    DRAW_FINE

cdef enum:
    GENES = 256
    GENES_PER_ITEM = 16384

cdef double LN_10 = 2.302585092994046

cdef struct Space:
    intp n_var
    const double* low
    const double* high
    const double* integral    # 1 or 0 for each variable

cdef struct Breeding:
    Space space
    uint64_t stream
    const double* X
    const intp* parents       # two for each pair of children
    double* children
    intp n_children
    double fine_share


cdef int read_space(Space* space, cnp.ndarray box) except -1:
    """`box` has the rows low, high and integral."""
    space.low, space.n_var = matrix(box, 3, ANY), box.shape[1]
    space.high, space.integral = space.low + space.n_var, space.low + 2 * space.n_var
    return 0


@cython.callspec("INLINED")
cdef inline double logarithm(double x) noexcept nogil:
    """For normal positive x, to about 1e-15: x = 2^e * m with m near 1, then the atanh series."""
    cdef uint64_t exponent = (bits_of(x) + 0x00095F619980C433ULL) >> 52
    cdef double m = double_of(bits_of(x) - (exponent << 52) + 0x3FF0000000000000ULL)
    cdef double e = double_of(exponent | 0x4330000000000000ULL) - 4503599627371519.0
    cdef double s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2
    cdef double series = (
        (1 + z * (1 / 3.0)) + z2 * (1 / 5.0 + z * (1 / 7.0))
        + z4 * ((1 / 9.0 + z * (1 / 11.0)) + z2 * (1 / 13.0 + z * (1 / 15.0)) + z4 * (1 / 17.0))
    )
    return e * M_LN2 + 2 * s * series


@cython.callspec("INLINED")
cdef inline double exponential(double x) noexcept nogil:
    """For |x| up to 2, to about 1e-14: the Taylor series at x / 8, squared three times."""
    cdef double y = 0.125 * x, y2 = y * y, y4 = y2 * y2
    cdef double e = (
        (1 + y) + y2 * (1 / 2.0 + y * (1 / 6.0))
        + y4 * (
            (1 / 24.0 + y * (1 / 120.0)) + y2 * (1 / 720.0 + y * (1 / 5040.0))
            + y4 * ((1 / 40320.0 + y * (1 / 362880.0))
                    + y2 * (1 / 3628800.0 + y * (1 / 39916800.0)))
        )
    )
    e *= e
    e *= e
    return e * e


@cython.callspec("INLINED")
cdef inline double power_21(double x) noexcept nogil:
    cdef double x4 = (x * x) * (x * x), x8 = x4 * x4
    return (x8 * x8) * (x4 * x)


@cython.callspec("INLINED")
cdef inline double crossover_offset(uint64_t bits, double a, double b) noexcept nogil:
    """From the parents' mean to the first child. Bit 1 expands or contracts, and bit 2 swaps."""
    cdef double sign = double_of(bits_of(1 / 21.0) | ((bits & 2) << 62))
    cdef double half = exponential(sign * logarithm(unit_interval(bits))) * (0.5 * a - 0.5 * b)
    return double_of(bits_of(half) ^ ((bits & 4) << 61))


@cython.callspec("INLINED")
cdef inline double mutation_step(double u, double x, double low, double high) noexcept nogil:
    cdef double room = (x - low if u < 0.5 else high - x) / greater(high - low, DBL_MIN)
    cdef double tail = 2 * lesser(u, 1 - u)
    x = exponential(logarithm(tail + (1 - tail) * power_21(1 - room)) * (1 / 21.0))
    return copysign((1 - x) * (high - low), u - 0.5)


cdef inline double fine_step_share(uint64_t bits) noexcept nogil:
    """Log-uniform from 1e-9 to 0.1. Its 16th root is within the reach of `exponential`."""
    cdef double step = exponential(-LN_10 / 16 * (1 + 8 * unit_interval(bits)))
    for _ in range(4):
        step *= step
    return step


@cython.callspec("INLINED")
cdef inline void cross_pairs(const Breeding* job, intp first, intp last) noexcept nogil:
    cdef intp n_var = job.space.n_var, start = first * n_var, pair = first, j = 0, i, size
    cdef uint64_t bits, stream = draw(job.stream, DRAW_CROSSOVER), alone
    cdef double mean, half, low, high
    cdef double[GENES] a
    cdef double[GENES] b
    cdef double[GENES] lows
    cdef double[GENES] highs
    cdef intp at, run, resume_pair, resume_j
    cdef const double* mother
    cdef const double* father
    cdef double* child
    while start < last * n_var:
        size = min(<intp>GENES, last * n_var - start)
        resume_pair, resume_j, at = pair, j, 0
        while at < size:
            run = min(n_var - j, size - at)
            mother = job.X + job.parents[2 * pair] * n_var + j
            father = job.X + job.parents[2 * pair + 1] * n_var + j
            for i in range(run):
                a[at + i], b[at + i] = mother[i], father[i]
                lows[at + i], highs[at + i] = job.space.low[j + i], job.space.high[j + i]
            at, j = at + run, j + run
            if j == n_var:
                pair, j = pair + 1, 0
        # Bit 0 leaves the variable alone.
        for i in range(size):
            bits = draw(stream, start + i)
            half = crossover_offset(bits, a[i], b[i])
            mean, low, high = 0.5 * a[i] + 0.5 * b[i], lows[i], highs[i]
            alone = 0 - (bits & 1)
            a[i] = double_of(bits_of(a[i]) & alone | bits_of(clip(mean + half, low, high)) & ~alone)
            b[i] = double_of(bits_of(b[i]) & alone | bits_of(clip(mean - half, low, high)) & ~alone)
        pair, j, at = resume_pair, resume_j, 0
        while at < size:
            run = min(n_var - j, size - at)
            child = job.children + 2 * pair * n_var + j
            for i in range(run):
                child[i] = a[at + i]
            for i in range(run):
                child[n_var + i] = b[at + i]
            at, j = at + run, j + run
            if j == n_var:
                pair, j = pair + 1, 0
        start += size


@cython.callspec("INLINED")
cdef inline void mutate_genes(const Breeding* job, const intp* genes, intp n) noexcept nogil:
    cdef const Space* space = &job.space
    cdef uint64_t stream = draw(job.stream, DRAW_STEP)
    cdef intp i, j
    cdef double x, moved
    cdef double[2 * GENES] values
    cdef double[2 * GENES] lows
    cdef double[2 * GENES] highs
    cdef double[2 * GENES] steps
    cdef intp[2 * GENES] variables
    for i in range(n):
        # A 64-bit remainder is several times slower than this.
        j = variables[i] = genes[i] - <intp>(<double>genes[i] / space.n_var) * space.n_var
        values[i], lows[i], highs[i] = job.children[genes[i]], space.low[j], space.high[j]
    for i in range(n):
        steps[i] = mutation_step(
            unit_interval(draw(stream, genes[i])), values[i], lows[i], highs[i]
        )
    for i in range(n):
        x = values[i]
        moved = x + steps[i]
        if space.integral[variables[i]] and rint(moved) == rint(x):
            # Most steps are under a half, so a short integer range would hardly ever move.
            moved = rint(x) + copysign(1, steps[i])
        job.children[genes[i]] = clip(moved, lows[i], highs[i])


@cython.callspec("INLINED")
cdef inline void mutate_children(const Breeding* job, intp first, intp last) noexcept nogil:
    cdef intp i, j, n = 0, n_var = job.space.n_var, start = first * n_var
    cdef uint64_t hits, stream = draw(job.stream, DRAW_MUTATION), chance = UINT64_MAX // n_var
    cdef intp[2 * GENES] genes
    while start < last * n_var:
        hits = 0
        for i in range(64):
            hits |= <uint64_t>(draw(stream, start + i) <= chance) << i
        hits &= UINT64_MAX >> max(0, 64 - (last * n_var - start))
        while hits:
            genes[n] = start + lowest_bit(hits)
            hits &= hits - 1
            n += 1
        start += 64
        if n >= GENES or start >= last * n_var:
            mutate_genes(job, genes, n)
            n = 0
    for j in range(n_var):
        if job.space.integral[j]:
            for i in range(first, last):
                job.children[i * n_var + j] = rint(job.children[i * n_var + j]) + 0.0


cdef void step_finely(const Space* space, double* x, uint64_t stream) noexcept nogil:
    """Move one variable by a step that is log-uniform from 1e-9 to 0.1 of its range."""
    cdef uint64_t bits = draw(stream, 0)
    cdef intp j = below(bits, space.n_var), attempt = 0
    while space.low[j] == space.high[j] and attempt < 4 * space.n_var:
        j, attempt = below(draw(stream, 2 + attempt), space.n_var), attempt + 1
    cdef double step = fine_step_share(draw(stream, 1)) * (space.high[j] - space.low[j])
    if space.integral[j]:
        step = greater(rint(step), 1.0)
    if x[j] == space.high[j] or (bits >> 63 and x[j] != space.low[j]):
        step = -step
    x[j] = clip(x[j] + step, space.low[j], space.high[j])


cdef struct Shift:
    const double* head
    const double* tail
    double share


cdef inline Shift draw_shift(
    const double* X, intp n_var, const intp* parents, intp n_parents, uint64_t stream
) noexcept nogil:
    """A random part of the difference between two random parents, as in differential evolution.
    It has the population's own scale and slant, which moves of single variables lack."""
    cdef uint64_t bits = draw(stream, 0)
    return Shift(
        X + parents[below(bits, n_parents)] * n_var,
        X + parents[below(bits >> 32, n_parents)] * n_var,
        unit_interval(draw(stream, 1)),
    )


cdef void shift_design(const Space* space, double* x, Shift shift) noexcept nogil:
    cdef intp j
    for j in range(space.n_var):
        x[j] += shift.share * (shift.head[j] - shift.tail[j])
        x[j] = clip(rint(x[j]) + 0.0 if space.integral[j] else x[j], space.low[j], space.high[j])


cdef void make_fine_children(const Breeding* job, intp first, intp last) noexcept nogil:
    cdef intp i, n_var = job.space.n_var
    cdef uint64_t bits, stream = draw(job.stream, DRAW_FINE)
    cdef double* x
    cdef Shift shift
    for i in range(first, last):
        bits = draw(stream, i)
        if unit_interval(bits) < job.fine_share:
            x = job.children + i * n_var
            memcpy(x, job.X + job.parents[i] * n_var, n_var * sizeof(double))
            if bits & 1:
                shift = draw_shift(job.X, n_var, job.parents, job.n_children, bits)
                shift_design(&job.space, x, shift)
            else:
                step_finely(&job.space, x, bits)


@cython.callspec("INLINED")
cdef inline intp pairs_per_item(const Breeding* job) noexcept nogil:
    return groups_of(GENES_PER_ITEM, 2 * job.space.n_var)


@cython.callspec("INLINED")
cdef inline void make_children(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Breeding* job = <Breeding*>data
    cdef intp first = item * pairs_per_item(job)
    cdef intp last = min(first + pairs_per_item(job), groups_of(job.n_children, 2))
    cross_pairs(job, first, last)
    mutate_children(job, 2 * first, min(2 * last, job.n_children))
    if job.fine_share:
        make_fine_children(job, 2 * first, 2 * last)


cdef extern from *:
    "CDWU_LOOP(MAKE_CHILDREN, make_children)"
    Loop MAKE_CHILDREN


cdef int lead_breeding(Team* team, void* task) except -1 nogil:
    cdef Breeding* job = <Breeding*>task
    return share(team, MAKE_CHILDREN, job, groups_of(job.n_children, 2 * pairs_per_item(job)))


def breed(
    cnp.ndarray box not None, cnp.ndarray X not None, cnp.ndarray parents not None,
    uint64_t stream, int threads, double fine_share=0,
):
    """Two children for each two consecutive rows of `X` that `parents` names. With the chance
    `fine_share`, a child is instead a fine move from its own parent."""
    cdef Breeding job
    read_space(&job.space, box)
    job.X, job.parents = matrix(X, ANY, job.space.n_var), row_numbers(parents, len(X))
    job.stream, job.n_children, job.fine_share = stream, len(parents), fine_share
    if job.n_children % 2:
        raise ValueError("parents must come in pairs")
    cdef cnp.ndarray children = new_matrix(job.n_children, job.space.n_var)
    job.children = <double*>children.data
    perform(lead_breeding, &job, threads, 10.0 * job.n_children * job.space.n_var)
    return children


def hold_tournaments(cnp.ndarray fitness not None, uint64_t stream, intp n_children):
    """Enough pairs of parents for that many children. Each is the better of two random rows."""
    cdef const double* keys = matrix(fitness, ANY, 2)
    cdef intp i, a, b, n_rows = len(fitness), n = 2 * groups_of(n_children, 2)
    if n_rows == 0:
        raise ValueError("there are no parents to breed from")
    cdef cnp.ndarray parents = new_vector(n, cnp.NPY_INTP)
    cdef intp* winners = <intp*>parents.data
    cdef uint64_t bits
    cdef bint upset
    stream = draw(stream, DRAW_TOURNAMENT)
    for i in range(n):
        bits = draw(stream, i)
        a, b = below(bits, n_rows), below(bits >> 32, n_rows)
        upset = keys[2 * b + 1] < keys[2 * a + 1]
        upset = (keys[2 * b] < keys[2 * a]) | ((keys[2 * b] == keys[2 * a]) & upset)
        winners[i] = a + ((b - a) & -<intp>upset)
    return parents


def sample(cnp.ndarray box not None, uint64_t stream, intp n):
    """Uniform random designs. Each whole number in an integer range is equally likely."""
    cdef Space space
    read_space(&space, box)
    cdef cnp.ndarray designs = new_matrix(n, space.n_var)
    cdef double* X = <double*>designs.data
    cdef intp i, j
    cdef double x
    stream = draw(stream, DRAW_SAMPLE)
    with nogil:
        for i in range(n):
            for j in range(space.n_var):
                x = unit_interval(draw(stream, i * space.n_var + j))
                x *= space.high[j] - space.low[j] + space.integral[j]
                x = space.low[j] + (floor(x) if space.integral[j] else x)
                X[i * space.n_var + j] = lesser(x, space.high[j])
    return designs


def substream(uint64_t stream, uint64_t number):
    return draw(stream, number)
