"""Extremes over small sets of chains, by solving every vertex of the set in exact fractions."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations, product

import numpy as np

from riskgrid_tasks.markov.chain import Chain

KINDS = ["probabilities", "stiff probabilities", "rates", "stiff rates", "two clusters", "rates beyond floats"]


@dataclass(frozen=True)
class SmallSet:
    chain: Chain
    vertices: list  # matrices of fractions, whose diagonals do not matter


def small_set(kind, seed, most_vertices=64):
    """Sparse, with many lower bounds of zero, so that members are often reducible."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    continuous = "probabilities" not in kind
    while True:
        lower, upper = _rates(kind, rng) if continuous else _probabilities(kind, rng)
        rows = [_row_vertices(low, high, continuous) for low, high in zip(lower, upper, strict=True)]
        if 1 < math.prod(map(len, rows)) <= most_vertices:
            bounds = np.array(lower, dtype=float), np.array(upper, dtype=float)
            chain = Chain.from_bounds(*bounds, clock="continuous" if continuous else "discrete")
            return SmallSet(chain, list(product(*rows)))


def _rates(kind, rng):
    n = int(rng.integers(2, 6))
    edges = (rng.random((n, n)) < rng.choice([0.35, 0.7])) & ~np.eye(n, dtype=bool)
    if kind == "two clusters":
        cluster = np.minimum(np.arange(n) // 2, 2)
        upper = edges * rng.uniform(0.5, 2, (n, n)) * np.where(cluster[:, None] == cluster, 1, 1e-25)
    else:
        decades = {"rates": 1, "stiff rates": 25, "rates beyond floats": 120}[kind]
        upper = edges * 10 ** rng.uniform(-decades, decades / 4, (n, n))
    lower = upper * rng.choice([0, 0.5, 1, 1], (n, n))
    return ([[Fraction(entry) for entry in row] for row in bound] for bound in (lower, upper))


def _probabilities(kind, rng):
    """Short decimals, as a person would write them. Their sums are exact here, and rounded for the solver."""
    n = int(rng.integers(2, 6))
    lower, upper = [], []
    for _ in range(n):
        successors = rng.permutation(n)[: rng.integers(1, 4)]
        rare = Fraction(1, 10 ** int(rng.choice([0, 6, 12]))) if kind == "stiff probabilities" else 1
        row = [Fraction(0)] * n
        for j in successors[1:]:
            row[j] = Fraction(int(rng.integers(1, 6)), 10) * rare
        row[successors[0]] = 1 - sum(row)
        steps = [
            [Fraction(int(k), 10) * rare * (entry > 0) for k, entry in zip(ks, row, strict=True)]
            for ks in rng.choice([0, 1, 5], (2, n))
        ]
        lower.append([max(entry - step, 0) for entry, step in zip(row, steps[0], strict=True)])
        upper.append([min(entry + step, 1) for entry, step in zip(row, steps[1], strict=True)])
        if sum(lower[-1]) == 1:  # a chain would read tiny widths here as rounding in the lower bounds
            upper[-1] = lower[-1]
    return lower, upper


def _row_vertices(lower, upper, continuous):
    if continuous:
        return list(product(*({low, high} for low, high in zip(lower, upper, strict=True))))
    vertices = set()
    for order in permutations(j for j in range(len(lower)) if upper[j] > lower[j]):
        row = list(lower)
        for j in order:
            row[j] = min(upper[j], row[j] + 1 - sum(row))
        vertices.add(tuple(row))
    return list(vertices)


def _reached(matrix, start, stops=()):
    states = [start]
    for i in states:
        if i not in stops:
            states += [j for j, entry in enumerate(matrix[i]) if entry and j not in states]
    return states


def _earned(matrix, states, reward):
    """What is earned from `states[0]` until `states` is left, by Gauss and Jordan."""
    rows = [[sum(matrix[i]) * (i == j) - matrix[i][j] for j in states] + [Fraction(reward(i))] for i in states]
    for k in range(len(rows)):
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i in range(len(rows)):
            if i != k and rows[i][k]:
                rows[i] = [a - rows[i][k] * b for a, b in zip(rows[i], rows[k], strict=True)]
    return rows[0][-1]


def time_to(matrix, failed, initial):
    states = [i for i in _reached(matrix, initial, failed) if i not in failed]
    if not all(set(_reached(matrix, i)) & set(failed) for i in states):
        return math.inf
    return _earned(matrix, states, lambda i: 1)


def probability_of(matrix, target, avoid, initial):
    stops = {*target, *avoid}
    states = [i for i in _reached(matrix, initial, stops) if i not in stops]
    states = [i for i in states if set(_reached(matrix, i, stops)) & set(target)]
    return _earned(matrix, states, lambda i: sum(matrix[i][j] for j in target)) if initial in states else 0


def class_distributions(matrix):
    """The stationary distribution of each closed class, from the time in each state between visits to its first."""
    n = len(matrix)
    reached = [set(_reached(matrix, i)) for i in range(n)]
    for first in range(n):
        if first == min(reached[first]) and all(first in reached[j] for j in reached[first]):
            others = sorted(reached[first] - {first})
            times = [Fraction(i == first) for i in range(n)]
            for start, i in product((j for j in others if matrix[first][j]), others):
                order = [start, *(j for j in others if j != start)]
                times[i] += matrix[first][start] * _earned(matrix, order, lambda j, i=i: j == i)
            yield [time / sum(times) for time in times]
