# Sampling, repair and breeding of mixtures.
#
# A mixture of n parts holds each one's amount, within its bounds. The amounts add up to the total,
# and at most `at_most` parts are *used*: above 0. With a step, the work is done in numbers of
# steps, and k steps are k * stride / denominator. A move may break any rule, as `settle_mixture`
# follows it.
#
# Uses: base, evolution/variation, plans/brood, plans/orders

# The moves, in the order of their shares.
cdef enum:
    TRANSFER_AMOUNT
    REPLACE_PART
    SHIFT_BY_GUIDES

cdef enum:
    # An amount that is transferred is as likely in each of so many halvings of what could be.
    HALVINGS_OF_A_TRANSFER = 8

# A sum may miss the total by this share of it.
cdef double TOTAL_ROUNDING = 1e-9

cdef struct Recipe:
    intp n
    const double* low     # (n,)
    const double* high
    double total
    intp at_most
    bint is_stepped
    double stride
    double denominator
    row_t* used           # (n + 1,) scratch for a list of parts


cdef cnp.ndarray read_recipe(Recipe* recipe, given):
    """Point to the fields of Python's `Recipe`. Return the scratch, which the caller must keep."""
    recipe.low = vector(given.low, ANY)
    recipe.n = len(given.low)
    recipe.high = vector(given.high, recipe.n)
    recipe.total = given.total
    recipe.at_most = given.at_most
    recipe.is_stepped = given.is_stepped
    recipe.stride = given.stride
    recipe.denominator = given.denominator
    if not 1 <= recipe.at_most <= recipe.n:
        raise ValueError("a mixture's number of parts does not fit its bounds")
    cdef cnp.ndarray room = new_vector(recipe.n + 1, cnp.NPY_INT32)
    recipe.used = <row_t*>room.data
    return room


cdef intp list_used(const Recipe* recipe, const double* x) noexcept nogil:
    """List the parts that are used, and return their number."""
    cdef intp n_used = 0
    cdef intp part
    for part in range(recipe.n):
        recipe.used[n_used] = <row_t>part
        n_used += x[part] > 0
    return n_used


cdef intp drop_least(
    const Recipe* recipe, double* x, intp n_used, const double* measure
) noexcept nogil:
    """Drop the listed part that is least by a measure and may be left out. Return how many stay."""
    cdef intp least = -1
    cdef intp k, part
    for k in range(n_used):
        part = recipe.used[k]
        if recipe.low[part] == 0 and (least < 0 or measure[part] < measure[recipe.used[least]]):
            least = k
    if least < 0:
        return n_used
    x[recipe.used[least]] = 0
    memmove(recipe.used + least, recipe.used + least + 1, (n_used - least - 1) * sizeof(row_t))
    return n_used - 1


cdef intp make_room(const Recipe* recipe, double* x, intp n_used, intp start) noexcept nogil:
    """List further parts, or roomier ones in place of others, until they can hold the total.

    Of equally roomy parts it takes the first from `start` on. Return the length of the list.
    """
    cdef double room
    cdef intp k, part, roomiest, _attempt
    for _attempt in range(recipe.n):
        room = 0
        for k in range(n_used):
            room += recipe.high[recipe.used[k]]
        if room >= recipe.total * (1 - DBL_EPSILON * n_used):
            break
        roomiest = -1
        for k in range(recipe.n):
            part = (start + k) % recipe.n
            if x[part] == 0 and (roomiest < 0 or recipe.high[part] > recipe.high[roomiest]):
                roomiest = part
        if roomiest < 0:
            break
        if n_used >= recipe.at_most:
            n_used = drop_least(recipe, x, n_used, recipe.high)
        x[roomiest] = lesser(DBL_MIN, recipe.high[roomiest])
        recipe.used[n_used] = <row_t>roomiest
        n_used += 1
    return n_used


cdef void fit_to_total(const Recipe* recipe, double* x, intp n_used) noexcept nogil:
    """Move each listed part the same share of the way to a bound, so that they make the total."""
    cdef double lacking = recipe.total
    cdef double way = 0
    cdef intp k, part
    for k in range(n_used):
        lacking -= x[recipe.used[k]]
    cdef const double* bound = recipe.high if lacking > 0 else recipe.low
    for k in range(n_used):
        way += bound[recipe.used[k]] - x[recipe.used[k]]
    # A move that changes nothing must not make a new design out of round-off.
    cdef double round_off = DBL_EPSILON * n_used * recipe.total
    if way == 0 or fabs(lacking) <= round_off:
        return
    for k in range(n_used):
        part = recipe.used[k]
        x[part] += lacking / way * (bound[part] - x[part])
        if fabs(lacking) >= fabs(way) - round_off:
            x[part] = bound[part]
        x[part] = clip(x[part], recipe.low[part], recipe.high[part])


cdef void round_to_steps(const Recipe* recipe, double* x, intp n_used) noexcept nogil:
    """Round each listed part down or up, and carry the difference on, so that the sum stays."""
    cdef double carried = 0
    cdef double steps
    cdef intp k, part
    for k in range(n_used):
        part = recipe.used[k]
        steps = floor(x[part])
        carried += x[part] - steps
        if carried >= 0.5:
            steps += 1
            carried -= 1
        x[part] = steps * recipe.stride / recipe.denominator


cdef void settle_mixture(const Recipe* recipe, double* x, intp start) noexcept nogil:
    """Turn any amounts into a mixture near them, as X holds it."""
    cdef intp part, _k
    for part in range(recipe.n):
        x[part] = clip(x[part], recipe.low[part], recipe.high[part])
    cdef intp n_used = list_used(recipe, x)
    for _k in range(n_used - recipe.at_most):
        n_used = drop_least(recipe, x, n_used, x)
    n_used = make_room(recipe, x, n_used, start)
    fit_to_total(recipe, x, n_used)
    if recipe.is_stepped:
        round_to_steps(recipe, x, n_used)


cdef void read_amounts(const Recipe* recipe, const double* held, double* x) noexcept nogil:
    cdef double per_amount = recipe.denominator / recipe.stride
    cdef intp part
    for part in range(recipe.n):
        x[part] = rint(held[part] * per_amount) if recipe.is_stepped else held[part]


cdef bint is_settled(const Recipe* recipe, const double* x) noexcept nogil:
    """Return whether amounts that have no step keep all the rules."""
    cdef double total = 0
    cdef intp part
    for part in range(recipe.n):
        if not recipe.low[part] <= x[part] <= recipe.high[part]:
            return False
        total += x[part]
    if list_used(recipe, x) > recipe.at_most:
        return False
    return fabs(total - recipe.total) <= TOTAL_ROUNDING * recipe.total


def repair_mixtures(cnp.ndarray X not None, given_recipe):
    """Return each row as a mixture. One that is a mixture already keeps its bits."""
    cdef Recipe recipe
    cdef cnp.ndarray _room = read_recipe(&recipe, given_recipe)
    cdef const double* held = matrix(X, ANY, recipe.n)
    cdef cnp.ndarray repaired = new_matrix(len(X), recipe.n)
    cdef double* x
    cdef intp row
    for row in range(len(X)):
        x = <double*>repaired.data + row * recipe.n
        read_amounts(&recipe, held + row * recipe.n, x)
        if recipe.is_stepped or not is_settled(&recipe, x):
            settle_mixture(&recipe, x, 0)
    return repaired


cdef void draw_mixture(const Recipe* recipe, double* x, Dice* dice) noexcept nogil:
    """Share out what the lower bounds leave, among as many random parts as may be used.

    Each gets an exponential draw times its range. If no upper bound binds, that is uniform.
    """
    cdef double left = recipe.total
    cdef double drawn = 0
    cdef intp n_free = recipe.at_most
    cdef intp part, k
    for part in range(recipe.n):
        recipe.used[part] = <row_t>part
        left -= recipe.low[part]
        n_free -= recipe.low[part] > 0
    shuffle_first(recipe.used, recipe.n, recipe.n, dice)
    for k in range(recipe.n):
        part = recipe.used[k]
        x[part] = 0
        if recipe.low[part] > 0 or (n_free > 0 and recipe.high[part] > 0):
            n_free -= recipe.low[part] == 0
            x[part] = -logarithm(roll_share(dice)) * (recipe.high[part] - recipe.low[part])
            drawn += x[part]
    for part in range(recipe.n):
        x[part] = recipe.low[part] + x[part] / greater(drawn, DBL_MIN) * left
    settle_mixture(recipe, x, roll_below(dice, recipe.n))


def sample_mixtures(given_recipe, uint64_t stream, intp n):
    """Return n random mixtures."""
    cdef Recipe recipe
    cdef cnp.ndarray _room = read_recipe(&recipe, given_recipe)
    cdef cnp.ndarray X = new_matrix(n, recipe.n)
    cdef Dice dice
    cdef intp row
    with nogil:
        for row in range(n):
            dice = dice_of(stream, row)
            draw_mixture(&recipe, <double*>X.data + row * recipe.n, &dice)
    return X


cdef intp roll_used(const Recipe* recipe, const double* x, Dice* dice) noexcept nogil:
    """Return one of the parts that are used."""
    cdef intp n_used = list_used(recipe, x)
    return recipe.used[roll_below(dice, n_used)] if n_used else 0


cdef void transfer_amount(const Recipe* recipe, double* x, Dice* dice) noexcept nogil:
    """Move an amount from a used part to another: half of the time to any, if one may be added."""
    cdef intp n_used = list_used(recipe, x)
    cdef intp k = roll_below(dice, n_used)
    cdef intp giver = recipe.used[k]
    cdef intp taker
    if n_used == 1 or (n_used < recipe.at_most and roll_below(dice, 2)):
        taker = roll_other(dice, recipe.n, giver)
    else:
        taker = recipe.used[roll_other(dice, n_used, k)]
    cdef double most = lesser(x[giver] - recipe.low[giver], recipe.high[taker] - x[taker])
    # One in HALVINGS_OF_A_TRANSFER moves all that it can, and so reaches a bound.
    cdef double amount = 2 * most * roll_scale(dice, HALVINGS_OF_A_TRANSFER)
    if recipe.is_stepped:
        amount = floor(amount) + 1
    amount = lesser(amount, most)
    x[giver] -= amount
    x[taker] += amount


cdef void replace_part(
    const Recipe* recipe, double* x, const double* guide, Dice* dice
) noexcept nogil:
    """Swap the amounts of a used part and another: half of the time one that a guide uses."""
    cdef intp leaver = roll_used(recipe, x, dice)
    cdef intp joiner = roll_used(recipe, guide, dice)
    if x[joiner] > 0 or roll_below(dice, 2):
        joiner = roll_other(dice, recipe.n, leaver)
    x[leaver], x[joiner] = x[joiner], x[leaver]


cdef void shift_by_guides(
    const Recipe* recipe, double* x, const double* head, const double* tail, Dice* dice
) noexcept nogil:
    """Add a share of the difference between two mixtures as X holds them."""
    cdef double taken = roll_scale(dice, 3) * recipe.denominator / recipe.stride
    cdef intp part
    for part in range(recipe.n):
        x[part] += taken * (head[part] - tail[part])


cdef void make_mixture(const Brood* brood, const Recipe* recipe, intp row) noexcept nogil:
    """Write one child."""
    cdef const double* parent = brood.parents + row * recipe.n
    cdef double* x = brood.children + row * recipe.n
    cdef Dice dice = dice_of(brood.stream, row)
    cdef intp move = roll_move(&dice, brood)
    cdef const double* head = brood.parents + roll_guide(&dice, brood, row) * recipe.n
    cdef const double* tail = brood.parents + roll_guide(&dice, brood, row) * recipe.n
    read_amounts(recipe, parent, x)
    if recipe.n > 1 and list_used(recipe, x):
        if move == TRANSFER_AMOUNT:
            transfer_amount(recipe, x, &dice)
        elif move == REPLACE_PART:
            replace_part(recipe, x, head, &dice)
        elif head == tail or roll_below(&dice, 2):
            shift_by_guides(recipe, x, head, parent, &dice)
        else:
            shift_by_guides(recipe, x, head, tail, &dice)
    settle_mixture(recipe, x, roll_below(&dice, recipe.n))


def breed_mixtures(
    cnp.ndarray parents not None,
    cnp.ndarray guides not None,
    cnp.ndarray shares not None,
    uint64_t stream,
    given_recipe,
):
    """Return a child of each parent."""
    cdef Brood brood
    cdef Recipe recipe
    cdef cnp.ndarray children = open_brood(&brood, parents, guides, shares, stream)
    cdef cnp.ndarray _room = read_recipe(&recipe, given_recipe)
    matrix(parents, ANY, recipe.n)
    cdef intp row
    with nogil:
        for row in range(brood.n):
            make_mixture(&brood, &recipe, row)
    return children
