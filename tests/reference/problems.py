"""The plain definition of the built-in problems."""

import math

import numpy as np


def sphere(angles, first, second):
    """Objective m is the product of `first` over the first M - 1 - m angles, times `second`."""
    ones = np.ones((len(angles), 1))
    products = np.hstack([ones, np.cumprod(first(angles), axis=1)])
    return (products * np.hstack([second(angles), ones]))[:, ::-1]


def dtlz2(X, n_obj):
    g = ((X[:, n_obj - 1 :] - 0.5) ** 2).sum(axis=1, keepdims=True)
    return (1 + g) * sphere(X[:, : n_obj - 1] * np.pi / 2, np.cos, np.sin)


def multimodal(y, a, b, c=0.35):
    t = np.abs(y - c) / (2 * (np.floor(c - y) + c))
    return (1 + np.cos((4 * a + 2) * np.pi * (0.5 - t)) + 4 * b * t**2) / (b + 2)


def deceptive(y, a=0.35, b=0.001, c=0.05):
    left = np.floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
    right = np.floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
    return 1 + (np.abs(y - a) - b) * (left + right + 1 / b)


def wfg_shape(position, distance):
    scales = 2 * np.arange(1, position.shape[1] + 2)
    return distance[:, None] + scales * sphere(position * np.pi / 2, np.sin, np.cos)


def wfg4(X, n_obj):
    y = multimodal(X / (2 * np.arange(1, X.shape[1] + 1)), 30, 10)
    return wfg_shape(y[:, : n_obj - 1], y[:, n_obj - 1 :].mean(axis=1))


def wfg9(X, n_obj):
    y, a = X / (2 * np.arange(1, X.shape[1] + 1)), 0.98 / 49.98
    for j in range(X.shape[1] - 1):
        u = y[:, j + 1 :].mean(axis=1)
        y[:, j] **= 0.02 + 49.98 * (a - (1 - 2 * u) * np.abs(np.floor(0.5 - u) + a))
    tail = multimodal(y[:, n_obj - 1 :], 30, 95)
    n, half = tail.shape[1], math.ceil(tail.shape[1] / 2)
    total = tail.sum(axis=1) + np.abs(tail[:, :, None] - tail[:, None]).sum(axis=(1, 2))
    return wfg_shape(deceptive(y[:, : n_obj - 1]), total / (half * (1 + 2 * n - 2 * half)))
