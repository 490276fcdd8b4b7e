"""Orders, subsets and mixtures, on plain lists: their distances, sampling, repair and moves."""

import itertools
import math
import sys

import numpy as np

from .variation import draw

# Distances


def share_of_pairs(a, b):
    pairs = list(itertools.combinations(a, 2))
    return sum(b.index(first) > b.index(second) for first, second in pairs) / max(1, len(pairs))


def legs_of(order, is_cyclic=True):
    following = order[1:] + order[:1] if is_cyclic else order[1:]
    return [frozenset(leg) for leg in zip(order, following, strict=False)]


def share_of_legs(a, b):
    return sum(leg not in legs_of(b) for leg in legs_of(a)) / len(a)


def share_of_members(a, b):
    larger, smaller = sorted([set(np.flatnonzero(a)), set(np.flatnonzero(b))], key=len)[::-1]
    return len(larger - smaller) / max(1, len(larger))


def share_to_move(a, b):
    return sum(max(one - other, 0) for one, other in zip(a, b, strict=True)) / sum(a)


def sketch_of_pairs(order, u, v):
    terms = (u[first] * v[second] for first, second in itertools.combinations(order, 2))
    return sum(terms, np.zeros(u.shape[1]))


def sketch_of_legs(order, u):
    return sum(u[order[k - 1]] * u[order[k]] for k in range(len(order)))


def sketch_of_amounts(amounts, u):
    return np.sqrt(np.array(amounts) / (sum(amounts) or 1)) @ u


# Random numbers


class Dice:
    def __init__(self, stream, row):
        self.stream = draw(stream, row)
        self.n_rolled = 0

    def bits(self):
        self.n_rolled += 1
        return draw(self.stream, self.n_rolled)

    def below(self, count):
        return (self.bits() % 2**32 * count) >> 32

    def share(self):
        return ((self.bits() >> 12) + 0.5) / 2**52

    def other(self, count, but):
        return [k for k in range(count) if k != but][self.below(count - 1)]

    def scale(self, n_halvings):
        halvings = self.below(n_halvings)
        return (1 + self.share()) / 2 ** (1 + halvings)

    def move(self, shares):
        left = self.share()
        for name, share in shares._asdict().items():
            left -= share
            if left < 0:
                return name
        return name

    def guide(self, guides):
        return guides[int(self.share() ** 2 * len(guides))]

    def some(self, items, count):
        items = list(items)
        for k in range(count):
            other = k + self.below(len(items) - k)
            items[k], items[other] = items[other], items[k]
        return items[:count]


def guides_of(points, row, n_guides, stream):
    dice = Dice(stream, row)
    drawn = [dice.below(len(points)) for _ in range(n_guides)]
    return sorted(drawn, key=lambda other: np.square(points[row] - points[other]).sum() or np.inf)


# Orders


def one_form(order, is_cyclic):
    if not is_cyclic:
        return order
    turns = [way[k:] + way[:k] for way in (order, order[::-1]) for k in range(len(order))]
    return min(turns)


def repaired_order(numbers, is_cyclic):
    items = [int(min(max(number, 0), len(numbers) - 1) + 0.5) for number in numbers]
    lacking = iter(sorted(set(range(len(items))) - set(items)))
    order = [next(lacking) if item in items[:k] else item for k, item in enumerate(items)]
    return one_form(order, is_cyclic)


def reversed_between(order, first, last):
    return order[:first] + order[first : last + 1][::-1] + order[last + 1 :]


def two_places(n, dice):
    one = dice.below(n)
    return sorted([one, dice.other(n, one)])


def carried_blindly(order, dice):
    length = min(1 + int(dice.share() ** 2 * 3), len(order) - 1)
    first = dice.below(len(order) - length + 1)
    start = dice.other(len(order) - length + 1, first)
    rest = order[:first] + order[first + length :]
    return rest[:start] + order[first : first + length] + rest[start:]


def joined(order, guides, is_cyclic, carries, dice):
    """Return the order with one more leg of a guide, or None if it has them all."""
    n = len(order)
    guide = dice.guide(guides)
    step = 2 * dice.below(2) - 1
    start = dice.below(n)
    places = [(start + 1 + k) % n for k in range(n)]
    legs = [(guide[k], guide[(k + step) % n]) for k in places if is_cyclic or 0 <= k + step < n]
    lacking = [leg for leg in legs if frozenset(leg) not in legs_of(order, is_cyclic)]
    if not lacking:
        return None
    anchor, joiner = map(order.index, lacking[0])
    side = dice.below(2)
    if not carries:
        return reversed_between(order, min(anchor, joiner) + side, max(anchor, joiner) + side - 1)
    direction = 2 * dice.below(2) - 1
    stretch = []
    for place in range(joiner, joiner + direction * (1 + dice.below(3)), direction):
        if place == anchor or not 0 <= place < n:
            break
        stretch.append(order[place])
    rest = [item for item in order if item not in stretch]
    gap = rest.index(order[anchor]) + side
    return rest[:gap] + (stretch if side else stretch[::-1]) + rest[gap:]


def support(order, guides, is_cyclic):
    known = [legs_of(guide, is_cyclic) for guide in guides]
    return sum(math.sqrt(sum(leg in each for each in known)) for leg in legs_of(order, is_cyclic))


def children_of_order(order, guides, shares, is_cyclic, n_trials, dice):
    """Return the child, and any others that tie with it for support."""
    n = len(order)
    move = dice.move(shares)
    if n < 2:
        return [order]
    if move == "reverse_stretch":
        return [reversed_between(order, *two_places(n, dice))]
    if move == "swap_items":
        return [swapped(order, *two_places(n, dice))]
    if move.startswith("join"):
        blind = reversed_between(order, *two_places(n, dice))
        carries = move == "join_by_carrying"
        tries = range(1 + dice.below(n_trials))
        trials = [each for _ in tries if (each := joined(order, guides, is_cyclic, carries, dice))]
        supports = [support(each, guides, is_cyclic) for each in trials]
        best = [t for t, own in zip(trials, supports, strict=True) if own > max(supports) - 1e-9]
        return best or [blind]
    child = order
    if move == "place_as_guide":
        child = placed_as(order, dice.guide(guides), dice)
    elif move == "sort_as_guide":
        guide = dice.guide(guides)
        first, last = two_places(n, dice)
        child = order[:first] + sorted(order[first : last + 1], key=guide.index) + order[last + 1 :]
    return [carried_blindly(order, dice) if child == order else child]


def swapped(values, one, other):
    values = list(values)
    values[one], values[other] = values[other], values[one]
    return values


def placed_as(order, guide, dice):
    start = dice.below(len(order))
    for place in np.roll(np.arange(len(order)), -start - 1).tolist():
        if order[place] != guide[place]:
            if dice.below(2):
                return swapped(order, place, order.index(guide[place]))
            rest = [item for item in order if item != guide[place]]
            return [*rest[:place], guide[place], *rest[place:]]
    return order


# Subsets, as sets of the items' numbers


def sampled_subset(n_items, least, most, dice):
    return set(dice.some(range(n_items), least + dice.below(most - least + 1)))


def repaired_subset(numbers, least, most):
    members = [item for item, number in enumerate(numbers) if number > 0.5][:most]
    others = [item for item in range(len(numbers)) if item not in members]
    return set(members + others[: max(0, least - len(members))])


def child_of_subset(members, guides, shares, n_items, least, most, dice):
    def any_item(is_member):
        rolls = iter(lambda: dice.below(n_items), None)
        return {next(item for item in rolls if (item in child) == is_member)}

    move = dice.move(shares)
    guide = dice.guide(guides)
    child = members
    if move != "exchange_blindly":
        rounding = dice.below(2)
        added = dice.some(sorted(guide - members), (len(guide - members) + rounding) // 2)
        dropped = dice.some(sorted(members - guide), (len(members - guide) + rounding) // 2)
        child = members.union(added).difference(dropped)
    if move == "cross_with_guide" and child != members:
        return child
    way = dice.below(4)
    if len(child) < most and (way == 0 or not child):
        return child | any_item(False)
    if len(child) > least and (way == 1 or len(child) == n_items):
        return child - any_item(True)
    if 0 < len(child) < n_items:
        leaver = any_item(True)
        return (child | any_item(False)) - leaver
    return child


def learned(fit, X, Y):
    """Return each output's offset and effects, and its sums of squared misses and deviations."""
    centre = X.mean(axis=0)
    outputs = []
    for old, y in zip(fit, Y.T, strict=True):
        effects = old[6:].copy()
        missed = 0.7 * old[3]
        for x, value in zip(X - centre, y - y.mean(), strict=True):
            miss = value - effects @ x
            missed += miss**2
            effects += miss * x / max(x @ x, 1)
        scattered = 0.7 * old[4] + len(y) * y.var()
        size = np.sqrt(np.mean(effects**2))
        summary = [y.mean() - effects @ centre, y.mean(), y.std(), missed, scattered]
        outputs.append([*summary, 1 / size if size else 0, *effects])
    return np.array(outputs)


def exchanged(members, fit, least, most, n_obj, n_trials, dice):
    """Return a subset after the best of some random exchanges, if that promises a gain."""
    offset, mean, deviation, _, _, per_unit = fit[:, :6].T
    effects = fit[:, 6:]
    inside = sorted(members)
    outside = sorted(set(range(effects.shape[1])) - members, reverse=True)
    values = offset + effects[:, inside].sum(axis=1)
    standing = np.clip((mean - values) / np.maximum(deviation, sys.float_info.min), -2, 2)
    weights = [max(each / 4 + dice.share(), 0.01) for each in standing[:n_obj]]

    def cost(subset):
        change = effects[:, sorted(subset - members)].sum(axis=1)
        change -= effects[:, sorted(members - subset)].sum(axis=1)
        broken = np.maximum(values + change, 0) - np.maximum(values, 0)
        return np.concatenate([weights * change[:n_obj], 4 * broken[n_obj:]]) @ per_unit

    trials = [members]
    for trial in range(n_trials):
        high, low = divmod(dice.bits(), 2**32)
        joiner = {outside[low * len(outside) >> 32]} if outside else set()
        leaver = {inside[high * len(inside) >> 32]} if inside else set()
        if len(inside) < most and (trial == 0 or not inside):
            trials.append(members | joiner)
        elif len(inside) > least and (trial == 1 or not outside):
            trials.append(members - leaver)
        elif inside and outside:
            trials.append(members - leaver | joiner)
    return min(trials, key=cost)


# Mixtures, in numbers of steps if they have any


def settled(amounts, recipe, start):
    low, high = recipe.low, recipe.high
    x = np.clip(amounts, low, high)
    used = np.flatnonzero(x).tolist()

    def drop_least(measure):
        part = min((part for part in used if low[part] == 0), key=lambda part: measure[part])
        used.remove(part)
        x[part] = 0

    while len(used) > recipe.at_most:
        drop_least(x)
    while high[used].sum() < recipe.total * (1 - 1e-14):
        others = [part for part in np.roll(np.arange(len(x)), -start) if part not in used]
        roomiest = max(others, key=lambda part: high[part])
        if len(used) == recipe.at_most:
            drop_least(high)
        used.append(roomiest)
        x[roomiest] = sys.float_info.min
    lacking = recipe.total - x.sum()
    ways = (high if lacking > 0 else low)[used] - x[used]
    if ways.sum():
        x[used] += lacking * ways / ways.sum()
    return x


def sampled_mixture(recipe, dice):
    low, high = recipe.low, recipe.high
    parts = dice.some(range(len(low)), len(low))
    optional = [part for part in parts if low[part] == 0 < high[part]]
    chosen = optional[: recipe.at_most - np.count_nonzero(low)]
    drawn = np.zeros(len(low))
    for part in parts:
        if low[part] > 0 or part in chosen:
            drawn[part] = -math.log(dice.share()) * (high[part] - low[part])
    amounts = low + drawn / (drawn.sum() or 1) * (recipe.total - low.sum())
    return settled(amounts, recipe, dice.below(len(low)))


def child_of_mixture(parents, row, guides, shares, recipe, dice):
    """Return the child before it is rounded to any steps."""
    x = parents[row].copy()
    used = np.flatnonzero(x)
    move = dice.move(shares)
    head = dice.guide(guides)
    tail = dice.guide(guides)
    if len(x) == 1:
        return x
    if move == "transfer_amount":
        place = dice.below(len(used))
        giver = used[place]
        if len(used) == 1 or (len(used) < recipe.at_most and dice.below(2)):
            taker = dice.other(len(x), giver)
        else:
            taker = used[dice.other(len(used), place)]
        most = min(x[giver] - recipe.low[giver], recipe.high[taker] - x[taker])
        amount = 2 * most * dice.scale(8)
        amount = min(math.floor(amount) + 1 if recipe.is_stepped else amount, most)
        x[[giver, taker]] += [-amount, amount]
    elif move == "replace_part":
        leaver = used[dice.below(len(used))]
        known = np.flatnonzero(parents[head])
        joiner = known[dice.below(len(known))]
        if x[joiner] > 0 or dice.below(2):
            joiner = dice.other(len(x), leaver)
        x = np.array(swapped(x, leaver, joiner))
    else:
        if head == tail or dice.below(2):
            tail = row
        x += dice.scale(3) * (parents[head] - parents[tail])
    return settled(x, recipe, dice.below(len(x)))


def moved_outposts(points, costs, n_outposts, least_share):
    """Return the rows of Band's next outposts. No two points may be the same."""
    squares = np.square(points[:, None] - points).sum(axis=2)
    holders = list(range(n_outposts + 1))
    homes = squares[:, holders].argmin(axis=1)
    for place in range(n_outposts):
        merits = (squares[:, np.delete(holders, place)].min(axis=1) + 1e-4) / (1 + costs / 8) ** 8
        merits[place] *= least_share
        holders[place] = int(np.where(homes == place, merits, -1).argmax())
    return holders[:n_outposts]
