# Sampling, repair and breeding of subsets.
#
# A subset of n items holds 1 for each member and 0 for each other item. It has from `least` to
# `most` members.
#
# Uses: base, plans/brood, plans/orders

# The moves, in the order of their shares.
cdef enum:
    EXCHANGE_BLINDLY
    CROSS_WITH_GUIDE
    CROSS_AND_EXCHANGE

cdef struct Subsetting:
    Brood brood
    intp least
    intp most
    row_t* addable      # (width,) the items that a guide has and a child lacks
    row_t* droppable    # (width,) and those that the child alone has


cdef int check_sizes(intp width, intp least, intp most) except -1:
    if not 0 <= least <= most <= width:
        raise ValueError("a subset's sizes do not fit its items")
    return 0


def sample_subsets(intp width, intp least, intp most, uint64_t stream, intp n):
    """Return n subsets. Each size is as likely as any other, and so is each subset of a size."""
    check_sizes(width, least, most)
    cdef cnp.ndarray X = new_matrix(n, width)
    cdef double* x = matrix(X, n, width)
    cdef cnp.ndarray room = new_vector(width, cnp.NPY_INT32)
    cdef row_t* items = <row_t*>room.data
    cdef Dice dice
    cdef intp row, k, size
    with nogil:
        for row in range(n):
            dice = dice_of(stream, row)
            size = least + roll_below(&dice, most - least + 1)
            for k in range(width):
                items[k] = <row_t>k
            shuffle_first(items, width, size, &dice)
            for k in range(width):
                x[row * width + items[k]] = k < size
    return X


def repair_subsets(cnp.ndarray X not None, intp least, intp most):
    """Return each row rounded to a subset. Its first items join, or its last leave, if need be."""
    cdef const double* x = matrix(X, ANY, ANY)
    cdef intp width = X.shape[1]
    check_sizes(width, least, most)
    cdef cnp.ndarray repaired = new_matrix(len(X), width)
    cdef double* subset
    cdef intp row, item, size
    for row in range(len(X)):
        subset = <double*>repaired.data + row * width
        size = 0
        for item in range(width):
            subset[item] = x[row * width + item] > 0.5 and size < most
            size += subset[item] != 0
        item = 0
        while size < least:
            size += subset[item] == 0
            subset[item] = 1
            item += 1
    return repaired


cdef inline intp size_of_subset(const double* x, intp width) noexcept nogil:
    cdef uint64_t size = 0
    cdef intp item
    for item in range(width):
        # This bit is set in 1.0, and a sum of integers vectorises.
        size += bits_of(x[item]) >> 61 & 1
    return <intp>size


cdef inline intp roll_item(const double* x, intp width, bint is_member, Dice* dice) noexcept nogil:
    """Return a random member, or a random other item. There must be one."""
    cdef intp item = roll_below(dice, width)
    while <bint>(bits_of(x[item]) >> 61 & 1) != is_member:
        item = roll_below(dice, width)
    return item


@cython.callspec("INLINED")
cdef inline void exchange_blindly(const Subsetting* job, double* x, Dice* dice) noexcept nogil:
    """Swap a member for another item; or, if the size allows, half of the time only add or drop."""
    cdef intp width = job.brood.width
    cdef intp size = size_of_subset(x, width)
    cdef intp way = roll_below(dice, 4)
    cdef intp leaver
    if size < job.most and (way == 0 or size == 0):
        x[roll_item(x, width, False, dice)] = 1
    elif size > job.least and (way == 1 or size == width):
        x[roll_item(x, width, True, dice)] = 0
    elif 0 < size < width:
        leaver = roll_item(x, width, True, dice)
        x[roll_item(x, width, False, dice)] = 1
        x[leaver] = 0


@cython.callspec("INLINED")
cdef inline bint cross_subset(
    const Subsetting* job, double* x, const double* guide, Dice* dice
) noexcept nogil:
    """Take over a random half of a guide's differences. Return whether any item changed.

    The size stays between the two sets' own, and so is allowed.
    """
    cdef intp n_addable = 0
    cdef intp n_droppable = 0
    cdef uint64_t differing
    cdef intp word, first, item, k
    for word in range(groups_of(job.brood.width, ITEMS_PER_WORD)):
        # Marked in a word first, as a test of each item would be mispredicted.
        first = word * ITEMS_PER_WORD
        differing = 0
        for k in range(min(<intp>ITEMS_PER_WORD, job.brood.width - first)):
            differing |= <uint64_t>(x[first + k] != guide[first + k]) << k
        while differing:
            item = first + lowest_bit(differing)
            differing &= differing - 1
            job.addable[n_addable] = <row_t>item
            job.droppable[n_droppable] = <row_t>item
            n_addable += guide[item] > 0
            n_droppable += x[item] > 0
    cdef intp rounding = roll_below(dice, 2)
    cdef intp n_added = (n_addable + rounding) // 2
    cdef intp n_dropped = (n_droppable + rounding) // 2
    shuffle_first(job.addable, n_addable, n_added, dice)
    shuffle_first(job.droppable, n_droppable, n_dropped, dice)
    for k in range(n_added):
        x[job.addable[k]] = 1
    for k in range(n_dropped):
        x[job.droppable[k]] = 0
    return n_added + n_dropped > 0


@cython.callspec("INLINED")
cdef inline void make_subset(void* data, intp row, int worker, bint wide) noexcept nogil:
    """Write one child. A move that finds nothing to borrow exchanges blindly."""
    cdef const Subsetting* job = <Subsetting*>data
    cdef const Brood* brood = &job.brood
    cdef double* x = brood.children + row * brood.width
    cdef Dice dice = dice_of(brood.stream, row)
    cdef intp move = roll_move(&dice, brood)
    cdef const double* guide = brood.parents + roll_guide(&dice, brood, row) * brood.width
    cdef bint has_crossed = False
    memcpy(x, brood.parents + row * brood.width, brood.width * sizeof(double))
    if move != EXCHANGE_BLINDLY:
        has_crossed = cross_subset(job, x, guide, &dice)
    if move == CROSS_AND_EXCHANGE or not has_crossed:
        exchange_blindly(job, x, &dice)


cdef extern from *:
    "CDWU_LOOP(MAKE_SUBSET, make_subset)"
    Loop MAKE_SUBSET


def breed_subsets(
    cnp.ndarray parents not None,
    cnp.ndarray guides not None,
    cnp.ndarray shares not None,
    uint64_t stream,
    intp least,
    intp most,
):
    """Return a child of each parent."""
    cdef Subsetting job
    cdef cnp.ndarray children = open_brood(&job.brood, parents, guides, shares, stream)
    check_sizes(job.brood.width, least, most)
    job.least = least
    job.most = most
    cdef cnp.ndarray room = new_vector(2 * job.brood.width, cnp.NPY_INT32)
    job.addable = <row_t*>room.data
    job.droppable = job.addable + job.brood.width
    cdef intp row
    with nogil:
        for row in range(job.brood.n):
            run_item(MAKE_SUBSET, &job, row, 0)
    return children
