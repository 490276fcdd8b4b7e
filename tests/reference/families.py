"""The spanning tree and the nearest rows, from the whole matrix of distances."""

import numpy as np


def squares_between(A, B):
    squares = np.zeros((len(A), len(B)))
    for j in range(A.shape[1]):
        squares += (A[:, j, None] - B[:, j]) ** 2
    return squares


def spanning_tree(X):
    """A row for each link: the row in the tree, the row that joins it, and their distance."""
    squares = squares_between(X, X)
    linked = [0]
    links = []
    while len(linked) < len(X):
        to_tree = squares[linked].min(axis=0)
        to_tree[linked] = np.inf
        row = to_tree.argmin()
        anchor = linked[squares[linked, row].argmin()]
        links.append([anchor, row, np.sqrt(to_tree[row])])
        linked.append(row)
    return np.reshape(links, (-1, 3))


def nearest_rows(X, queries):
    return squares_between(queries, X).argmin(axis=1)
