"""The slow, literal construction of Aït-Salaht, Fourneau and Pekergin, "Computing bounds of the MTTF for a set of
Markov chains": one stochastic matrix and one solve a column, all in exact fractions."""

import math
from fractions import Fraction


def exact(matrix):
    return [[Fraction(entry) for entry in row] for row in matrix]


def stationary(matrix):
    """The one solution of π(P − I) = 0 with Σπ = 1, by Gauss and Jordan; None if there are several."""
    n = len(matrix)
    rows = [[matrix[i][j] - (i == j) for i in range(n)] + [Fraction(0)] for j in range(n - 1)]
    rows.append([Fraction(1)] * (n + 1))
    for k in range(n):
        pivot = next((i for i in range(k, n) if rows[i][k]), None)
        if pivot is None:
            return None
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i in range(n):
            if i != k and rows[i][k]:
                rows[i] = [a - rows[i][k] * b for a, b in zip(rows[i], rows[k], strict=True)]
    return [row[n] for row in rows]


def with_slack_in_column(lower, s):
    """The paper's L^s."""
    return [[entry + (1 - sum(row)) * (j == s) for j, entry in enumerate(row)] for row in lower]


def column_distributions(lower):
    """The π^s of equation 1.3."""
    return [stationary(with_slack_in_column(lower, s)) for s in range(len(lower))]


def mttf(matrix, failed, initial):
    """Equations 1.1 and 1.2, on the working states that `initial` reaches."""
    states = [initial]
    for i in states:
        states += [j for j, entry in enumerate(matrix[i]) if entry and j not in failed and j not in states]
    half = Fraction(1, 2)
    ergodic = [[half, half] + [Fraction(0)] * (len(states) - 1)]
    ergodic += [[sum((matrix[i][j] for j in failed), Fraction(0))] + [matrix[i][j] for j in states] for i in states]
    pi = stationary(ergodic)
    return math.inf if pi is None or pi[0] == 0 else 2 / pi[0] - 2


def column_mttfs(lower, failed, initial):
    return [mttf(with_slack_in_column(lower, s), failed, initial) for s in range(len(lower))]


def uniformised(lower, upper):
    """Lower bounds on I + Q/Λ for off-diagonal rates between `lower` and `upper`, and the rate Λ."""
    rate = 2 * max(sum(row) for row in upper) or Fraction(1)
    n = len(lower)
    return [[1 - sum(upper[i]) / rate if i == j else lower[i][j] / rate for j in range(n)] for i in range(n)], rate
