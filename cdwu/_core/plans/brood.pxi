# What the breeding of orders, subsets and mixtures shares. Start reading here.
#
#   plan      one value of such a variable: a row of `width` numbers
#   move      one kind of change. A child is its parent after one move, drawn by the moves' shares.
#   guides    other parents that are like a child's own, the most alike first
#
# Plans from far apart on a front have little to teach each other, and a blind change seldom helps.
# So most moves borrow something from a guide. Child i draws its random numbers in turn from its own
# stream, and tests/reference/plans.py has the plain definition of each move.
#
# Uses: base

cdef struct Dice:
    uint64_t stream
    uint64_t n_rolled

cdef struct Brood:
    intp n                  # parents, and as many children
    intp width
    intp n_guides
    uint64_t stream
    const double* parents   # (n, width)
    const intp* guides      # (n, n_guides) rows of the parents
    const double* shares    # (n_moves,) they add up to 1
    intp n_moves
    double* children        # OUT (n, width)


cdef inline Dice dice_of(uint64_t stream, intp row) noexcept nogil:
    return Dice(stream=draw(stream, row), n_rolled=0)


cdef inline uint64_t roll(Dice* dice) noexcept nogil:
    dice.n_rolled += 1
    return draw(dice.stream, dice.n_rolled)


cdef inline intp roll_below(Dice* dice, intp count) noexcept nogil:
    return below(roll(dice), count)


cdef inline double roll_share(Dice* dice) noexcept nogil:
    return unit_interval(roll(dice))


cdef inline intp roll_other(Dice* dice, intp count, intp but) noexcept nogil:
    """Return any of two or more numbers below `count`, but for one."""
    cdef intp other = roll_below(dice, count - 1)
    return other + (other >= but)


cdef inline double roll_scale(Dice* dice, intp n_halvings) noexcept nogil:
    """Return a share of at most 1, of which each of so many halvings is as likely."""
    cdef int exponent = <int>roll_below(dice, n_halvings)
    return ldexp(1 + roll_share(dice), -1 - exponent)


cdef intp roll_move(Dice* dice, const Brood* brood) noexcept nogil:
    cdef double left = roll_share(dice)
    cdef intp move
    for move in range(brood.n_moves - 1):
        left -= brood.shares[move]
        if left < 0:
            return move
    return brood.n_moves - 1


cdef inline intp roll_guide(Dice* dice, const Brood* brood, intp child) noexcept nogil:
    """Return the row of one of a child's guides. Half of the time it is of the first quarter."""
    cdef double share = roll_share(dice)
    return brood.guides[child * brood.n_guides + <intp>(share * share * brood.n_guides)]


cdef cnp.ndarray open_brood(
    Brood* brood, cnp.ndarray parents, cnp.ndarray guides, cnp.ndarray shares, uint64_t stream
):
    """Check the arrays and point to their data. Return the children, which are not yet made."""
    brood.parents = matrix(parents, ANY, ANY)
    brood.n = parents.shape[0]
    brood.width = parents.shape[1]
    data_of(guides, cnp.NPY_INTP, 2, brood.n, ANY)
    brood.guides = row_numbers(guides.reshape(-1), brood.n)
    brood.n_guides = guides.shape[1]
    brood.shares = vector(shares, ANY)
    brood.n_moves = shares.shape[0]
    brood.stream = stream
    cdef cnp.ndarray children = new_matrix(brood.n, brood.width)
    brood.children = <double*>children.data
    return children


cdef struct Guiding:
    const double* points    # IN (n, n_axes)
    intp n
    intp n_axes
    intp n_guides
    uint64_t stream
    intp* guides            # OUT (n, n_guides)

cdef enum:
    MOST_GUIDES = 64
    GUIDED_PER_ITEM = 256
    # A squared distance is added up in so many interleaved parts, which fill a vector.
    PARTIAL_SUMS = 8
    ITEMS_PER_WORD = 64


@cython.callspec("INLINED")
cdef inline double interleaved_square(const double* a, const double* b, intp n) noexcept nogil:
    cdef double[PARTIAL_SUMS] sums
    cdef double total = 0
    cdef intp block, j
    for j in range(PARTIAL_SUMS):
        sums[j] = 0
    for block in range(n // PARTIAL_SUMS):
        for j in range(PARTIAL_SUMS):
            sums[j] += (a[j] - b[j]) * (a[j] - b[j])
        a += PARTIAL_SUMS
        b += PARTIAL_SUMS
    for j in range(n % PARTIAL_SUMS):
        total += (a[j] - b[j]) * (a[j] - b[j])
    for j in range(PARTIAL_SUMS):
        total += sums[j]
    return total


@cython.callspec("INLINED")
cdef inline void find_guides(void* data, intp item, int worker, bint wide) noexcept nogil:
    cdef const Guiding* job = <Guiding*>data
    cdef double[MOST_GUIDES] squares
    cdef intp[MOST_GUIDES] drawn
    cdef Dice dice
    cdef const double* own
    cdef double square
    cdef intp row, k, other, rank
    for row in range(item * GUIDED_PER_ITEM, min((item + 1) * GUIDED_PER_ITEM, job.n)):
        dice = dice_of(job.stream, row)
        own = job.points + row * job.n_axes
        for k in range(job.n_guides):
            drawn[k] = roll_below(&dice, job.n)
            square = interleaved_square(own, job.points + drawn[k] * job.n_axes, job.n_axes)
            squares[k] = square if square > 0 else INFINITY
        # Counting sorts so few without a branch.
        for k in range(job.n_guides):
            rank = 0
            for other in range(job.n_guides):
                rank += (squares[other] < squares[k]) | (
                    (squares[other] == squares[k]) & (other < k)
                )
            job.guides[row * job.n_guides + rank] = drawn[k]


cdef extern from *:
    "CDWU_LOOP(FIND_GUIDES, find_guides)"
    Loop FIND_GUIDES


cdef int lead_guiding(Team* team, void* task) except -1 nogil:
    return share(team, FIND_GUIDES, task, groups_of((<Guiding*>task).n, GUIDED_PER_ITEM))


def choose_guides(cnp.ndarray points not None, intp n_guides, uint64_t stream, int threads):
    """Return for each point some random rows, (n, n_guides): the nearest first, its copies last."""
    cdef Guiding job
    job.points = matrix(points, ANY, ANY)
    job.n = points.shape[0]
    job.n_axes = points.shape[1]
    job.n_guides = n_guides
    job.stream = stream
    if not 1 <= n_guides <= MOST_GUIDES:
        raise ValueError(f"a plan has from 1 to {<int>MOST_GUIDES} guides")
    cdef cnp.ndarray guides = new_vector(job.n * n_guides, cnp.NPY_INTP)
    job.guides = <intp*>guides.data
    perform(lead_guiding, &job, threads, <double>job.n * n_guides * job.n_axes)
    return guides.reshape(job.n, n_guides)
