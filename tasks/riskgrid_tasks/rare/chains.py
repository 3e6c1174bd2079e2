"""Markov chains that keep the standard normal law, conditional on the model staying below a ceiling.

Chains come in groups, each with its own random stream and its own scale. Any run of groups can advance together,
in one model call a step, and each group gets the bits that it would get alone.
"""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from riskgrid_tasks.rare.problem import Floats, Problem
from riskgrid_tasks.rare.proposal import Shape

GROUP_SIZE = 25


@dataclass(frozen=True)
class Chains:
    """Group g holds the chains from `edges[g]` to `edges[g + 1]`, and draws from the generator state `streams[g]`.

    All take `steps` steps, except that only the first `longer` take the last.
    """

    seeds: Floats
    values: Floats
    edges: NDArray[np.intp]
    streams: NDArray[np.uint64]
    steps: int
    longer: int
    ceiling: float
    shape: Shape
    scale: float

    def groups(self, first: int, stop: int) -> "Chains":
        start, end = int(self.edges[first]), int(self.edges[stop])
        return replace(
            self,
            seeds=self.seeds[start:end],
            values=self.values[start:end],
            edges=self.edges[first : stop + 1] - start,
            streams=self.streams[first:stop],
            shape=replace(self.shape, kind=self.shape.kind[start:end]),
            longer=min(max(self.longer - start, 0), end - start),
        )


@dataclass(frozen=True)
class Walk:
    """States by step and chain, the seeds first, and each group's last scale."""

    rows: Floats
    values: Floats
    scales: Floats
    moves: int
    evaluations: int
    calls: int
    seconds: float


def walk(problem: Problem, chains: Chains) -> Walk:
    from riskgrid_tasks.rare import moves  # numba is slow to import

    began = perf_counter()
    adaptive, shape, streams = problem.settings.sampler == "adaptive", chains.shape, chains.streams.copy()
    propose = moves.conditional_candidates if adaptive else moves.metropolis_candidates
    count, sizes = len(chains.seeds), np.diff(chains.edges)
    group = np.repeat(np.arange(len(sizes)), sizes)
    rows, values = np.empty((chains.steps + 1, *chains.seeds.shape)), np.empty((chains.steps + 1, count))
    rows[0], values[0] = chains.seeds, chains.values
    position = shape.along_axes(chains.seeds)
    scales = np.full(len(sizes), chains.scale)
    accepted = evaluations = calls = 0
    for step in range(chains.steps):
        rows[step + 1], values[step + 1] = rows[step], values[step]
        active = count if step < chains.steps - 1 else chains.longer
        tried, candidate = propose(position[:active], streams, chains.edges, scales, shape.spread, shape.kind)
        if not len(tried):
            continue
        proposed = shape.as_rows(candidate, tried)
        offered = candidate, proposed, problem.values(proposed)
        moved = moves.accept(tried, chains.ceiling, offered, (position, rows[step + 1], values[step + 1]), group)
        accepted, evaluations, calls = accepted + sum(moved.tolist()), evaluations + len(tried), calls + 1
        if adaptive:
            moves.adapt(scales, moved, chains.edges, active, GROUP_SIZE * (step + 1) ** 0.5, shape.widest_scale)
    return Walk(rows, values, scales, accepted, evaluations, calls, perf_counter() - began)
