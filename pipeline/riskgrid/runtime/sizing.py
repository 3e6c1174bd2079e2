"""Times a new store's first points on a worker, to choose the size of its blocks."""

import math
from dataclasses import dataclass

from distributed import Future

from riskgrid.planning.blocks import DEAR, MAX_BLOCKS, UNKNOWN, Blocks, Cost
from riskgrid.planning.estimate import trial_counts
from riskgrid.runtime import steps
from riskgrid.runtime.dispatch import Dispatcher, WorkerLost

_TOO_FEW_TO_BATCH = 16
_WASTED_A_BLOCK = 0.005


@dataclass(frozen=True)
class Tried:
    """A trial's points stay on its worker until the blocks that own them take them over."""

    start: int
    stop: int
    future: Future


def size_blocks(dispatcher: Dispatcher, points: int, vectorised: bool) -> tuple[Blocks, list[Tried], bool]:
    """Also says whether no point that was tried finished."""
    hold = dispatcher.hold
    trials: list[Tried] = []
    cost: Cost | None = DEAR
    if vectorised or points > _TOO_FEW_TO_BATCH:
        cost, trials = _time_first_points(dispatcher, points, vectorised)
    return dispatcher.call(steps.size_blocks, hold, cost or UNKNOWN, max(2, dispatcher.threads)), trials, cost is None


def _time_first_points(dispatcher: Dispatcher, points: int, vectorised: bool) -> tuple[Cost | None, list[Tried]]:
    # A slow first point may only be compiling. Wait for it as long as taking it for dear would waste.
    patience = max(1.0, min(points, MAX_BLOCKS) * _WASTED_A_BLOCK)
    first, *later = trial_counts(points, vectorised)
    trials: list[Tried] = []
    cost: Cost | None = None
    # Each trial takes the one before as an input, which keeps it on the worker that has the study loaded.
    loaded = future = dispatcher.submit(steps.set_up, dispatcher.hold)
    for start, counts in [(0, [first]), (first, later)][: 1 + bool(later)]:
        future = dispatcher.submit(steps.trial, dispatcher.hold, start, counts, patience, future)
        trials.append(Tried(start, start + sum(counts), future))
        measured = dispatcher.submit(steps.cost_of, future)
        if not start:
            dispatcher.wait(loaded, math.inf)
        if not dispatcher.wait(measured, patience):
            return DEAR, trials
        try:
            cost = dispatcher.result(measured) or cost
        except WorkerLost:
            break  # the blocks that wait for this trial meet the same loss, and isolate their points
        if cost is not None and cost.seconds * first >= patience:
            break
    return cost, trials
