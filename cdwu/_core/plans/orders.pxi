# Sampling, repair and breeding of orders.
#
# An order of n items holds the number of the item in each place. A cyclic one, a tour, has one
# form: it starts with item 0, and its second item is less than its last. Two items that are next to
# each other are a *leg*.
#
# Uses: base, plans/brood

# The moves, in the order of their shares.
cdef enum:
    REVERSE_STRETCH
    CARRY_STRETCH
    SWAP_ITEMS
    JOIN_BY_REVERSING
    JOIN_BY_CARRYING
    PLACE_AS_GUIDE
    SORT_AS_GUIDE

cdef enum:
    NO_ITEM = -1
    LONGEST_CARRIED = 3

# The items in the places from `first` to `last` are taken out, maybe reversed, and put in before
# the place `gap`, which is not among them unless it is `first`.
cdef struct Splice:
    intp first
    intp last
    intp gap
    bint is_reversed

cdef struct Permuting:
    Brood brood
    bint is_cyclic
    intp n_trials
    row_t* orders    # (n, width) the parents
    row_t* places    # (n, width) the place of each item in them
    row_t* child     # (width,)


cdef void write_order(const row_t* order, intp n, bint is_cyclic, double* x) noexcept nogil:
    """Write an order as X holds it."""
    cdef intp start = 0
    cdef intp k
    if is_cyclic:
        while order[start] != 0:
            start += 1
    if is_cyclic and order[(start + 1) % n] > order[(start + n - 1) % n]:
        for k in range(start + 1):
            x[k] = order[start - k]
        for k in range(start + 1, n):
            x[k] = order[n + start - k]
        return
    for k in range(n - start):
        x[k] = order[start + k]
    for k in range(n - start, n):
        x[k] = order[k + start - n]


cdef void read_order(const double* x, intp n, row_t* order, row_t* places) noexcept nogil:
    """Read any numbers as an order. Items that they lack replace repeats and strays, in turn."""
    cdef intp n_read = 0
    cdef intp item, k
    for item in range(n):
        places[item] = NO_ITEM
    for k in range(n):
        item = <intp>(clip(x[k], 0, n - 1) + 0.5)
        order[k] = NO_ITEM
        if places[item] == NO_ITEM:
            order[k] = <row_t>item
            places[item] = <row_t>k
            n_read += 1
    if n_read == n:
        return
    item = 0
    for k in range(n):
        if order[k] == NO_ITEM:
            while places[item] != NO_ITEM:
                item += 1
            order[k] = <row_t>item
            places[item] = <row_t>k


cdef void shuffle_first(row_t* items, intp n, intp n_first, Dice* dice) noexcept nogil:
    """Bring `n_first` random ones of n items to the front, in a random order (Fisher-Yates)."""
    cdef intp k, other
    for k in range(n_first):
        other = k + roll_below(dice, n - k)
        items[k], items[other] = items[other], items[k]


def sample_orders(intp width, bint is_cyclic, uint64_t stream, intp n):
    """Return n orders of `width` items, each as likely as any other."""
    cdef cnp.ndarray X = new_matrix(n, width)
    cdef double* x = matrix(X, n, width)
    cdef cnp.ndarray room = new_vector(width, cnp.NPY_INT32)
    cdef row_t* order = <row_t*>room.data
    cdef Dice dice
    cdef intp row, k
    with nogil:
        for row in range(n):
            dice = dice_of(stream, row)
            for k in range(width):
                order[k] = <row_t>k
            shuffle_first(order, width, width, &dice)
            write_order(order, width, is_cyclic, x + row * width)
    return X


def repair_orders(cnp.ndarray X not None, bint is_cyclic):
    """Return each row as an order, in its one form."""
    cdef const double* x = matrix(X, ANY, ANY)
    cdef intp width = X.shape[1]
    cdef cnp.ndarray repaired = new_matrix(len(X), width)
    cdef cnp.ndarray room = new_vector(2 * width, cnp.NPY_INT32)
    cdef row_t* order = <row_t*>room.data
    cdef intp row
    for row in range(len(X)):
        read_order(x + row * width, width, order, order + width)
        write_order(order, width, is_cyclic, <double*>repaired.data + row * width)
    return repaired


cdef inline intp item_at(const Permuting* job, intp row, intp place) noexcept nogil:
    """Return a parent's item in a place from -1 to n. Beyond its ends, only a tour has one."""
    cdef intp n = job.brood.width
    if not 0 <= place < n:
        if not job.is_cyclic:
            return NO_ITEM
        place = 0 if place == n else n - 1
    return job.orders[row * n + place]


cdef double support_of_leg(const Permuting* job, intp child, intp a, intp b) noexcept nogil:
    """Return the root of the number of a child's guides in which two items are neighbours."""
    cdef intp n = job.brood.width
    cdef intp around = n - 1 if job.is_cyclic else 1
    cdef const intp* guides = job.brood.guides + child * job.brood.n_guides
    cdef intp count = 0
    cdef intp k, apart
    if a == NO_ITEM or b == NO_ITEM:
        return 0
    for k in range(job.brood.n_guides):
        apart = job.places[guides[k] * n + a] - job.places[guides[k] * n + b]
        apart = max(apart, -apart)
        count += (apart == 1) | (apart == around)
    return sqrt(<double>count)


cdef double gain_in_support(const Permuting* job, intp row, Splice splice) noexcept nogil:
    """Return the support of the legs that a splice makes, less that of those that it breaks."""
    cdef intp head = item_at(job, row, splice.first)
    cdef intp tail = item_at(job, row, splice.last)
    cdef intp before = item_at(job, row, splice.first - 1)
    cdef intp after = item_at(job, row, splice.last + 1)
    cdef double gain = -support_of_leg(job, row, before, head)
    gain -= support_of_leg(job, row, tail, after)
    if splice.gap != splice.first:
        gain += support_of_leg(job, row, before, after)
        before = item_at(job, row, splice.gap - 1)
        after = item_at(job, row, splice.gap)
        gain -= support_of_leg(job, row, before, after)
    if splice.is_reversed:
        head, tail = tail, head
    gain += support_of_leg(job, row, before, head)
    return gain + support_of_leg(job, row, tail, after)


cdef void apply_splice(const row_t* order, intp n, Splice splice, row_t* child) noexcept nogil:
    """Change a child that is a copy of the order."""
    cdef intp length = splice.last - splice.first + 1
    cdef intp start = splice.gap
    cdef intp k
    if splice.gap > splice.last:
        start = splice.gap - length
        for k in range(splice.first, start):
            child[k] = order[k + length]
    else:
        for k in range(splice.gap, splice.first):
            child[k + length] = order[k]
    for k in range(length):
        child[start + k] = order[splice.last - k if splice.is_reversed else splice.first + k]


cdef Splice random_reversal(intp n, Dice* dice) noexcept nogil:
    cdef intp one = roll_below(dice, n)
    cdef intp other = roll_other(dice, n, one)
    return Splice(min(one, other), max(one, other), min(one, other), True)


cdef Splice random_carrying(intp n, Dice* dice) noexcept nogil:
    """Return a splice that carries one item elsewhere, or less often up to LONGEST_CARRIED."""
    cdef double share = roll_share(dice)
    cdef intp length = min(1 + <intp>(share * share * LONGEST_CARRIED), n - 1)
    cdef intp first = roll_below(dice, n - length + 1)
    cdef intp start = roll_other(dice, n - length + 1, first)
    return Splice(first, first + length - 1, start + length * (start > first), False)


cdef bint find_joining(
    const Permuting* job, intp row, bint carries, Dice* dice, Splice* splice
) noexcept nogil:
    """Find a splice that gives a parent a leg of a guide. Return False if it has them all."""
    cdef intp n = job.brood.width
    cdef intp guide = roll_guide(dice, &job.brood, row)
    cdef intp step = 2 * roll_below(dice, 2) - 1
    cdef intp place = roll_below(dice, n)
    cdef intp anchor = 0
    cdef intp joiner = 0
    cdef intp item, apart, _k
    # The anchor and the joiner are the places of the leg's items in the parent.
    for _k in range(n):
        place = place + 1 if place + 1 < n else 0
        item = item_at(job, guide, place + step)
        if item != NO_ITEM:
            anchor = job.places[row * n + job.orders[guide * n + place]]
            joiner = job.places[row * n + item]
            apart = max(anchor - joiner, joiner - anchor)
            if apart != 1 and not (job.is_cyclic and apart == n - 1):
                break
    else:
        return False

    cdef intp side = roll_below(dice, 2)
    if not carries:
        splice.first = min(anchor, joiner) + side
        splice.last = max(anchor, joiner) + side - 1
        splice.gap = splice.first
        splice.is_reversed = True
        return True
    # The stretch runs from the joiner in either direction, and stops short of the anchor.
    cdef intp end = joiner + (2 * roll_below(dice, 2) - 1) * roll_below(dice, LONGEST_CARRIED)
    end = max(anchor + 1, min(end, n - 1)) if joiner > anchor else max(0, min(end, anchor - 1))
    splice.first = min(joiner, end)
    splice.last = max(joiner, end)
    splice.gap = anchor + side
    if splice.gap == splice.last + 1:
        splice.gap = splice.first
    splice.is_reversed = (joiner == splice.first) != side
    return True


cdef Splice best_joining(const Permuting* job, intp row, bint carries, Dice* dice) noexcept nogil:
    """Return the best supported of some joining splices; or a blind one, if none is found."""
    cdef Splice best = random_reversal(job.brood.width, dice)
    cdef Splice trial
    cdef double most = -INFINITY
    cdef double gain
    cdef intp _trial
    for _trial in range(1 + roll_below(dice, job.n_trials)):
        if find_joining(job, row, carries, dice, &trial):
            gain = gain_in_support(job, row, trial)
            if gain > most:
                most = gain
                best = trial
    return best


cdef bint place_as_guide(const Permuting* job, intp row, Dice* dice) noexcept nogil:
    """Carry or swap an item to the place that it has in a guide. Return whether one differed."""
    cdef intp n = job.brood.width
    cdef const row_t* order = job.orders + row * n
    cdef const row_t* guide = job.orders + roll_guide(dice, &job.brood, row) * n
    cdef intp place = roll_below(dice, n)
    cdef intp _k
    for _k in range(n):
        place = place + 1 if place + 1 < n else 0
        if order[place] != guide[place]:
            break
    else:
        return False
    cdef intp source = job.places[row * n + guide[place]]
    if roll_below(dice, 2):
        job.child[place] = order[source]
        job.child[source] = order[place]
    else:
        apply_splice(order, n, Splice(source, source, place + (place > source), False), job.child)
    return True


cdef bint sort_as_guide(const Permuting* job, intp row, Dice* dice) noexcept nogil:
    """Put the items of a stretch in the order that a guide has them. Return whether any moved."""
    cdef intp n = job.brood.width
    cdef const row_t* guide = job.orders + roll_guide(dice, &job.brood, row) * n
    cdef Splice stretch = random_reversal(n, dice)
    cdef intp place = stretch.first
    cdef bint has_moved = False
    cdef intp k
    for k in range(n):
        if stretch.first <= job.places[row * n + guide[k]] <= stretch.last:
            has_moved |= job.child[place] != guide[k]
            job.child[place] = guide[k]
            place += 1
    return has_moved


cdef void make_order(const Permuting* job, intp row) noexcept nogil:
    """Write one child to `job.child`. A move that finds nothing to borrow carries blindly."""
    cdef intp n = job.brood.width
    cdef const row_t* order = job.orders + row * n
    cdef Dice dice = dice_of(job.brood.stream, row)
    cdef intp move = roll_move(&dice, &job.brood)
    cdef Splice splice
    memcpy(job.child, order, n * sizeof(row_t))
    if n < 2:
        return
    if move == PLACE_AS_GUIDE and place_as_guide(job, row, &dice):
        return
    if move == SORT_AS_GUIDE and sort_as_guide(job, row, &dice):
        return
    if move == SWAP_ITEMS:
        splice = random_reversal(n, &dice)
        job.child[splice.first] = order[splice.last]
        job.child[splice.last] = order[splice.first]
        return
    if move == REVERSE_STRETCH:
        splice = random_reversal(n, &dice)
    elif move == JOIN_BY_REVERSING or move == JOIN_BY_CARRYING:
        splice = best_joining(job, row, move == JOIN_BY_CARRYING, &dice)
    else:
        splice = random_carrying(n, &dice)
    apply_splice(order, n, splice, job.child)


cdef int lead_permuting(Team* team, void* task) except -1 nogil:
    cdef Permuting* job = <Permuting*>task
    cdef intp n = job.brood.width
    cdef intp row
    job.orders = <row_t*>take(team, job.brood.n * n, sizeof(row_t))
    job.places = <row_t*>take(team, job.brood.n * n, sizeof(row_t))
    job.child = <row_t*>take(team, n, sizeof(row_t))
    for row in range(job.brood.n):
        read_order(job.brood.parents + row * n, n, job.orders + row * n, job.places + row * n)
    for row in range(job.brood.n):
        make_order(job, row)
        write_order(job.child, n, job.is_cyclic, job.brood.children + row * n)
    return 0


def breed_orders(
    cnp.ndarray parents not None,
    cnp.ndarray guides not None,
    cnp.ndarray shares not None,
    uint64_t stream,
    bint is_cyclic,
    intp n_trials,
):
    """Return a child of each parent. A move that joins is the best of up to `n_trials`."""
    cdef Permuting job
    cdef cnp.ndarray children = open_brood(&job.brood, parents, guides, shares, stream)
    job.is_cyclic = is_cyclic
    job.n_trials = max(n_trials, 1)
    perform(lead_permuting, &job, 1, 0)
    return children
