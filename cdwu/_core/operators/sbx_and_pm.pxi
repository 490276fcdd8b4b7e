# Simulated binary crossover and polynomial mutation in their bounded forms, with pymoo's settings.
#
# Each operator first lists the genes that it changes, and then works on that list, so that its
# powers vectorise whatever the probabilities.
#
# Uses: base, evolution/variation

cdef enum:
    OPERATOR_PAIR = 16
    OPERATOR_CROSS
    OPERATOR_SPREAD
    OPERATOR_CHILD
    OPERATOR_MUTATE
    OPERATOR_STEP
    OPERATOR_SHUFFLE

cdef enum:
    LISTED_GENES = 256
    OPERATOR_ITEM_GENES = 8192

# Parents as close as this in a variable do not cross in it.
cdef double CLOSEST_CROSSED = 1e-14

cdef struct Sbx:
    double prob, prob_var, eta, prob_exch, prob_bin
    bint one_child, rounds

cdef struct Pm:
    double prob, prob_var, eta
    bint at_least_once, rounds

cdef struct Operators:
    Sbx sbx
    Pm pm
    intp n_var, n_children
    const double* low
    const double* high
    const double* X
    const intp* parents
    uint64_t stream
    double* children

cdef struct GeneList:
    intp n
    # Where the results go, as positions in `children`; -1 for a child that is not wanted.
    intp[LISTED_GENES] first_at
    intp[LISTED_GENES] second_at
    double[LISTED_GENES] first
    double[LISTED_GENES] second
    double[LISTED_GENES] low
    double[LISTED_GENES] high
    double[LISTED_GENES] u


@cython.callspec("INLINED")
cdef inline double any_power(double x, double y) noexcept nogil:
    """For x of at least 0, to about 1e-13, and kept between exp(-700) and exp(700)."""
    cdef double t = clip(y * logarithm(clip(x, DBL_MIN, DBL_MAX)), -700.0, 700.0)
    # Adding 1.5 * 2^52 rounds to a whole number, and leaves it in the low bits.
    cdef double shifted = t * (1 / M_LN2) + 6755399441055744.0
    cdef double twos = shifted - 6755399441055744.0
    return exponential(t - twos * M_LN2) * double_of((bits_of(shifted) + 1023) << 52)


@cython.callspec("INLINED")
cdef inline bint happens(uint64_t stream, uint64_t counter, double chance) noexcept nogil:
    return unit_interval(draw(stream, counter)) < chance


@cython.callspec("INLINED")
cdef inline double spread_within(double room, double gap, double u, double eta) noexcept nogil:
    """The u-quantile of SBX's spread factor, cut off where a child would pass its bound."""
    cdef double mass = u * (2 - any_power(1 + 2 * (room / gap), -(eta + 1)))
    return any_power(mass if mass <= 1 else 1 / (2 - mass), 1 / (eta + 1))


@cython.callspec("INLINED")
cdef inline void cross_listed(const Operators* job, GeneList* genes) noexcept nogil:
    cdef intp i
    cdef double a, b, u, low, high, middle, gap, eta = job.sbx.eta
    for i in range(genes.n):
        a, b = lesser(genes.first[i], genes.second[i]), greater(genes.first[i], genes.second[i])
        u, low, high = genes.u[i], genes.low[i], genes.high[i]
        middle, gap = 0.5 * a + 0.5 * b, b - a
        genes.first[i] = clip(middle - 0.5 * gap * spread_within(a - low, gap, u, eta), low, high)
        genes.second[i] = clip(middle + 0.5 * gap * spread_within(high - b, gap, u, eta), low, high)
    for i in range(genes.n):
        if genes.first_at[i] >= 0:
            job.children[genes.first_at[i]] = genes.first[i]
        if genes.second_at[i] >= 0:
            job.children[genes.second_at[i]] = genes.second[i]
    genes.n = 0


@cython.callspec("INLINED")
cdef inline void mate(const Operators* job, intp child, GeneList* genes) noexcept nogil:
    """The mating whose first, or only, child this is."""
    cdef intp j, n, side, swap, n_var = job.n_var
    cdef uint64_t own = draw(draw(job.stream, OPERATOR_PAIR), child)
    cdef uint64_t crossing = draw(job.stream, OPERATOR_CROSS)
    cdef uint64_t spread = draw(job.stream, OPERATOR_SPREAD)
    cdef const double* mother = job.X + job.parents[child] * n_var
    cdef const double* father = job.X + job.parents[(child + 1) % job.n_children] * n_var
    cdef double a, b, exchange = job.sbx.prob_bin if happens(own, 1, job.sbx.prob_exch) else 0
    cdef intp[2] start
    start[0], start[1] = child * n_var, (child + 1) * n_var
    if job.sbx.one_child:
        side = happens(own, 2, 0.5)
        start[side], start[1 - side] = child * n_var, -n_var
    for side in range(2):
        if start[side] >= 0:
            for j in range(n_var):
                a = father[j] if side else mother[j]
                job.children[start[side] + j] = clip(a, job.low[j], job.high[j])
    if not happens(own, 0, job.sbx.prob):
        return
    for j in range(n_var):
        n = genes.n
        a, b = clip(mother[j], job.low[j], job.high[j]), clip(father[j], job.low[j], job.high[j])
        swap = happens(crossing, 2 * (child * n_var + j) + 1, exchange)
        genes.first_at[n], genes.second_at[n] = start[swap] + j, start[1 - swap] + j
        genes.first[n], genes.second[n], genes.low[n], genes.high[n] = a, b, job.low[j], job.high[j]
        genes.u[n] = unit_interval(draw(spread, child * n_var + j))
        genes.n += (
            happens(crossing, 2 * (child * n_var + j), job.sbx.prob_var)
            & (fabs(a - b) > CLOSEST_CROSSED)
        )
        if genes.n == LISTED_GENES:
            cross_listed(job, genes)


@cython.callspec("INLINED")
cdef inline void mutate_listed(const Operators* job, GeneList* genes) noexcept nogil:
    cdef intp i
    cdef double x, u, span, room, tail, size, eta = job.pm.eta
    for i in range(genes.n):
        x, u, span = genes.first[i], genes.u[i], genes.high[i] - genes.low[i]
        room = (x - genes.low[i] if u < 0.5 else genes.high[i] - x) / greater(span, DBL_MIN)
        tail = 2 * lesser(u, 1 - u)
        size = 1 - any_power(tail + (1 - tail) * any_power(1 - room, eta + 1), 1 / (eta + 1))
        genes.first[i] = clip(x + copysign(size * span, u - 0.5), genes.low[i], genes.high[i])
    for i in range(genes.n):
        job.children[genes.first_at[i]] = genes.first[i]
    genes.n = 0


@cython.callspec("INLINED")
cdef inline void list_mutation(
    const Operators* job, intp child, intp j, GeneList* genes
) noexcept nogil:
    cdef intp n = genes.n, at = child * job.n_var + j
    genes.first_at[n], genes.low[n], genes.high[n] = at, job.low[j], job.high[j]
    genes.first[n] = clip(job.children[at], job.low[j], job.high[j])
    genes.u[n] = unit_interval(draw(draw(job.stream, OPERATOR_STEP), at))
    genes.n += 1
    if genes.n == LISTED_GENES:
        mutate_listed(job, genes)


@cython.callspec("INLINED")
cdef inline void mutate_child(const Operators* job, intp child, GeneList* genes) noexcept nogil:
    cdef uint64_t own = draw(draw(job.stream, OPERATOR_CHILD), child)
    cdef uint64_t mutating = draw(job.stream, OPERATOR_MUTATE)
    cdef intp j
    cdef bint untouched = True
    if not happens(own, 0, job.pm.prob):
        return
    for j in range(job.n_var):
        if happens(mutating, child * job.n_var + j, job.pm.prob_var):
            list_mutation(job, child, j, genes)
            untouched = False
    if untouched and job.pm.at_least_once:
        list_mutation(job, child, below(draw(own, 1), job.n_var), genes)


@cython.callspec("INLINED")
cdef inline void round_children(const Operators* job, intp first, intp last) noexcept nogil:
    cdef intp i
    for i in range(first * job.n_var, last * job.n_var):
        job.children[i] = rint(job.children[i]) + 0.0


@cython.callspec("INLINED")
cdef inline intp children_per_item(const Operators* job) noexcept nogil:
    return 2 * groups_of(OPERATOR_ITEM_GENES, 2 * job.n_var)


@cython.callspec("INLINED")
cdef inline void apply_operators(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Operators* job = <Operators*>data
    cdef intp first = item * children_per_item(job), child = first
    cdef intp last = min(first + children_per_item(job), job.n_children)
    cdef GeneList genes
    genes.n = 0
    while child < last:
        mate(job, child, &genes)
        child += 1 if job.sbx.one_child else 2
    cross_listed(job, &genes)
    if job.sbx.rounds:
        round_children(job, first, last)
    for child in range(first, last):
        mutate_child(job, child, &genes)
    mutate_listed(job, &genes)
    if job.pm.rounds:
        round_children(job, first, last)


cdef extern from *:
    "CDWU_LOOP(APPLY_OPERATORS, apply_operators)"
    Loop APPLY_OPERATORS


cdef int lead_operators(Team* team, void* task) except -1 nogil:
    cdef Operators* job = <Operators*>task
    return share(team, APPLY_OPERATORS, job, groups_of(job.n_children, children_per_item(job)))


def breed_by_sbx_and_pm(
    cnp.ndarray limits not None, cnp.ndarray X not None, cnp.ndarray parents not None, sbx, pm,
    uint64_t stream, int threads,
):
    """A child for each of `parents`. `limits` has the rows low and high, and `sbx` and `pm` are
    tuples of the structs' fields. Consecutive pairs have two children; with `one_child`, each
    parent has one with the next."""
    cdef Operators job
    job.low, job.n_var = matrix(limits, 2, ANY), limits.shape[1]
    job.high = job.low + job.n_var
    job.X, job.parents = matrix(X, ANY, job.n_var), row_numbers(parents, len(X))
    job.stream, job.n_children = stream, len(parents)
    if job.n_children % 2:
        raise ValueError("parents must come in pairs")
    job.sbx = Sbx(sbx[0], sbx[1], sbx[2], sbx[3], sbx[4], sbx[5], sbx[6])
    job.pm = Pm(pm[0], pm[1], pm[2], pm[3], pm[4])
    cdef cnp.ndarray children = new_matrix(job.n_children, job.n_var)
    job.children = <double*>children.data
    perform(lead_operators, &job, threads, 40.0 * job.n_children * job.n_var)
    return children
