"""Seeded sets of chains, each beside its exact lower bounds for the literal construction."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from riskgrid_tasks.markov.chain import Chain
from tests.riskgrid_tasks.markov.literal_muntz import exact, uniformised

KINDS = ["probabilities", "rates", "stiff rates", "rates beyond floats"]


@dataclass(frozen=True)
class RandomSet:
    chain: Chain
    exact_lower: list[list[Fraction]]
    steps_a_unit_of_time: Fraction


def random_set(kind, seed):
    """Sparse enough to be often reducible, with slack in none, some or all of the rows."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    edges = rng.random((n, n)) < rng.choice([0.25, 0.45, 0.8])
    has_slack = rng.random(n) < rng.choice([0, 0.4, 1])
    if kind == "probabilities":
        edges[np.arange(n), rng.integers(n, size=n)] = True
        # Sixty-fourths are exact in binary, so the chain and the oracle see the same numbers.
        counts = [rng.multinomial(64 - 5 * has_slack[i], edges[i] / edges[i].sum()) for i in range(n)]
        lower = np.array(counts) / 64
        return RandomSet(Chain.from_bounds(lower, clock="discrete"), exact(lower), Fraction(1))

    np.fill_diagonal(edges, False)
    decades = {"rates": 1, "stiff rates": 14, "rates beyond floats": 200}[kind]
    upper = edges * 10 ** rng.uniform(-decades, decades / 4, (n, n))
    lower = upper * np.where(has_slack[:, None], rng.choice([0, 0.5, 0.999, 1], (n, n)), 1)
    return RandomSet(Chain.from_bounds(lower, upper, clock="continuous"), *uniformised(exact(lower), exact(upper)))


def draw_member(lower, rng):
    """A stochastic matrix above the exact `lower`, each row's slack shared among a few random columns."""
    member = [list(row) for row in lower]
    for row in member:
        share = (1 - sum(row)) / 3
        for j in rng.integers(len(row), size=3):
            row[j] += share
    return member
