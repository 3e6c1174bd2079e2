"""Markov chains that keep the standard normal law, conditional on the model staying below a ceiling.

Chains come in groups, each with its own random stream and its own scale. Any run of groups can advance together,
in one model call a step, and each group gets the bits that it would get alone.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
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
    from riskgrid_tasks.rare.moves import accept, adapt, conditional_candidates  # numba is slow to import

    began = perf_counter()
    adaptive, shape = problem.settings.sampler == "adaptive", chains.shape
    count, sizes = len(chains.seeds), np.diff(chains.edges)
    group = np.repeat(np.arange(len(sizes)), sizes)
    normal, exponential = _draw(chains, with_exponential=not adaptive)
    rows, values = np.empty((chains.steps + 1, *chains.seeds.shape)), np.empty((chains.steps + 1, count))
    rows[0], values[0] = chains.seeds, chains.values
    position = shape.along_axes(chains.seeds)
    scales, widest = np.full(len(sizes), chains.scale), 1 / shape.spread.min()
    moves = evaluations = calls = 0
    for step in range(chains.steps):
        rows[step + 1], values[step + 1] = rows[step], values[step]
        active = count if step < chains.steps - 1 else chains.longer
        sigma, u = scales[:, None, None] * shape.spread, position[:active]
        if adaptive:
            candidate = conditional_candidates(u, normal, step, sigma, group, shape.kind)
            tried = np.arange(active)
        else:
            # Algorithm 2: each coordinate is accepted by its own density ratio.
            candidate = u + sigma[group[:active], shape.kind[:active]] * normal[:active, step]
            accepted = candidate * candidate - u * u < 2 * exponential[:active, step]
            tried = np.flatnonzero(accepted.any(axis=1))
            candidate = np.where(accepted, candidate, u)[tried]
        if not len(tried):
            continue
        proposed = shape.as_rows(candidate, tried)
        offered = candidate, proposed, problem.values(proposed)
        moved = accept(tried, chains.ceiling, offered, (position, rows[step + 1], values[step + 1]), group)
        moves, evaluations, calls = moves + sum(moved.tolist()), evaluations + len(tried), calls + 1
        if adaptive:
            adapt(scales, moved, chains.edges, active, GROUP_SIZE, (step + 1) ** 0.5, widest)
    return Walk(rows, values, scales, moves, evaluations, calls, perf_counter() - began)


def _draw(chains: Chains, with_exponential: bool) -> tuple[Floats, Floats]:
    """Every random number of the walk, by chain, step and coordinate."""
    from riskgrid_tasks.rare.normals import fill_normal

    normal = np.empty((len(chains.seeds), chains.steps, chains.seeds.shape[1]))
    exponential = np.empty(normal.shape if with_exponential else 0)
    bits = np.random.SFC64(0)
    random, state = np.random.Generator(bits), bits.state
    for stream, (start, stop) in zip(chains.streams.copy(), pairwise(chains.edges.tolist()), strict=True):
        fill_normal(stream, normal[start:stop])
        if with_exponential:
            state["state"]["state"] = stream
            bits.state = state
            random.standard_exponential(out=exponential[start:stop])
    return normal, exponential
