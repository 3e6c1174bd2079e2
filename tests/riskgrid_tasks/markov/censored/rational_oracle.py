"""The paper's formulas as printed, in exact fractions, and seeded chains to try them on."""

from fractions import Fraction

import numpy as np


def random_matrix(generator, size, decades):
    """An irreducible stochastic matrix of fractions, with moves spread over so many decades."""
    weights = 10.0 ** generator.uniform(-decades, 0, (size, size)) * (generator.random((size, size)) < 0.3)
    cycle = generator.permutation(size)
    weights[cycle, np.roll(cycle, 1)] = 10.0 ** generator.uniform(-decades, 0, size)
    np.fill_diagonal(weights, 0)
    matrix = np.vectorize(Fraction)(weights / max(1, 1.01 * weights.sum(axis=1).max()))
    return matrix + np.diag(1 - matrix.sum(axis=1))


def cut(matrix, observed):
    return [matrix[rows, columns] for rows in np.s_[:observed, observed:] for columns in np.s_[:observed, observed:]]


def censor_last(matrix):
    return matrix[:-1, :-1] + np.outer(matrix[:-1, -1], matrix[-1, :-1]) / (1 - matrix[-1, -1])


def complement(matrix, observed):
    return matrix if len(matrix) == observed else complement(censor_last(matrix), observed)


def stationary(matrix):
    if len(matrix) == 1:
        return np.array([Fraction(1)])
    others = stationary(censor_last(matrix))
    weights = np.append(others, others @ matrix[:-1, -1] / (1 - matrix[-1, -1]))
    return weights / weights.sum()


def mean(matrix, reward):
    return float(stationary(complement(matrix, len(reward))) @ np.vectorize(Fraction)(np.asarray(reward, float)))


def tails(matrix):
    return np.cumsum(matrix[..., ::-1], axis=-1)[..., ::-1]


def from_tails(sums):
    return -np.diff(sums, append=0)


def vincent(matrix):
    return from_tails(np.maximum.accumulate(tails(matrix), axis=0))


def dpy(a, c):
    highest = np.max([tails(row / row.sum()) for row in c if row.sum()], axis=0)
    return a + np.outer(1 - a.sum(axis=1), from_tails(highest))


def highest_mean(matrix, reward):
    """The long-run mean from the last state, as the limit of a chain that is ever more rarely put back there."""
    restart = Fraction(1, 10**200)
    nudged = matrix * (1 - restart)
    nudged[:, -1] += restart
    return mean(nudged[::-1, ::-1], reward[::-1])
