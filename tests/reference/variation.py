"""The plain definition of variation."""

import numpy as np


def draw(stream, counter):
    """SplitMix64."""
    z = (stream + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def unit(bits):
    return ((bits >> 12) + 0.5) / 2**52


def make_fine_moves(low, high, mothers, children, stream, share):
    """For real variables, none of them fixed."""
    for i, x in enumerate(mothers):
        own = draw(draw(stream, 6), i)
        if unit(own) < share and own & 1:
            a, b = ((draw(own, 0) >> shift) % 2**32 * len(mothers) >> 32 for shift in (0, 32))
            children[i] = np.clip(x + unit(draw(own, 1)) * (mothers[a] - mothers[b]), low, high)
        elif unit(own) < share:
            j = draw(own, 0) % 2**32 * len(x) >> 32
            step = (high[j] - low[j]) * 10 ** (-1 - 8 * unit(draw(own, 1)))
            down = x[j] == high[j] or (draw(own, 0) >> 63 and x[j] != low[j])
            children[i] = x
            children[i, j] = np.clip(x[j] + (-step if down else step), low[j], high[j])
    return children


def breed(low, high, X, standing, stream, n):
    """Tournaments, SBX and polynomial mutation, on the same random numbers as the core."""
    tournament, crossover, mutation, step = (draw(stream, purpose) for purpose in (1, 2, 3, 4))
    n_var, parents = X.shape[1], []
    for i in range(n + n % 2):
        a, b = ((draw(tournament, i) >> shift) % 2**32 * len(X) >> 32 for shift in (0, 32))
        parents.append(b if tuple(standing[b]) < tuple(standing[a]) else a)
    children = X[parents]
    for pair, j in np.ndindex(len(children) // 2, n_var):
        bits, (a, b) = draw(crossover, pair * n_var + j), children[2 * pair : 2 * pair + 2, j]
        if not bits & 1:
            spread = unit(bits) ** (-1 / 21 if bits & 2 else 1 / 21) * (-1 if bits & 4 else 1)
            both = (a + b) / 2 + np.array([1, -1]) * spread * (a - b) / 2
            children[2 * pair : 2 * pair + 2, j] = np.clip(both, low[j], high[j])
    for i, j in np.ndindex(n, n_var):
        span, x, u = high[j] - low[j], children[i, j], unit(draw(step, i * n_var + j))
        if span > 0 and draw(mutation, i * n_var + j) / 2**64 < 1 / n_var:
            if u < 0.5:
                delta = (2 * u + (1 - 2 * u) * (1 - (x - low[j]) / span) ** 21) ** (1 / 21) - 1
            else:
                delta = 1 - (2 - 2 * u + (2 * u - 1) * (1 - (high[j] - x) / span) ** 21) ** (1 / 21)
            children[i, j] = np.clip(x + delta * span, low[j], high[j])
    return children[:n]
