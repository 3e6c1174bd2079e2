"""The Dask tasks of a run. They write their own chunks, and return only small receipts to the conductor."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np
from distributed import get_worker

from riskgrid.evaluation.batch import Batch, Failure
from riskgrid.evaluation.evaluator import POINT_FAULTS, OpenPoint, Stint
from riskgrid.evaluation.registered import TaskEvaluator
from riskgrid.evaluation.rounds import Spreading
from riskgrid.planning.blocks import DEAR, Blocks, Cost
from riskgrid.runtime.workbench import Workbench, workbench
from riskgrid.store.chunks import read_status
from riskgrid.store.hold import Hold
from riskgrid.store.store import DONE

# A block is written at least this often, which bounds what a kill can cost.
STINT_SECONDS = 2.0
# Spreading a round costs some 20 ms of messages.
WORTH_SPREADING = 0.03


@dataclass(frozen=True)
class Receipt:
    """What a task wrote. Its block goes on from `next_point`."""

    next_point: int
    done: int = 0
    failed: int = 0
    cautions: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Waiting:
    """A point in the middle of a round. It stays on the workers; the conductor asks only for `parts`."""

    receipt: Receipt
    packed: bytes
    parts: int
    ticket: str


@dataclass(frozen=True)
class Share:
    """The results of some parts of a round, or why one of them failed."""

    ticket: str
    packed: bytes = b""
    seconds: float = 0.0
    error: str | None = None


@dataclass(frozen=True)
class Trial:
    batch: Batch
    cost: Cost | None


def set_up(hold: Hold) -> str:
    """Loads the study on a worker, and says which."""
    workbench(hold)
    return get_worker().address


def trial(hold: Hold, start: int, stop: int, patience: float) -> Trial:
    """Computes the first points to learn their cost. They are kept, and written once the blocks are sized."""
    stint = workbench(hold).evaluator.evaluate(np.arange(start, stop), 0.2, Spreading(patience))
    return Trial(stint.batch, DEAR if stint.open_point else Cost.of(stint.batch))


def cost_of(tried: Trial) -> Cost | None:
    return tried.cost


def size_blocks(hold: Hold, cost: Cost, threads: int) -> Blocks:
    bench = workbench(hold)
    with bench.layout_lock():
        hold.check()
        layout = bench.store.layout()
        if layout.block is None:
            block = Blocks.for_cost(layout.blocks.grid_shape, cost, threads).shape
            bench.store.publish(replace(layout, block=list(block)), since=layout)
    return bench.store.layout().blocks


def advance(hold: Hold, start: int, spread: bool, *trials: Trial) -> Receipt | Waiting:
    """Computes and writes the unfinished points of a block from `start` on, for a stint."""
    hold.check()
    bench = workbench(hold)
    layout = bench.store.layout()
    block = layout.blocks.holding(start)
    first, stop = layout.blocks.span(block)
    wanted = read_status(bench.store, layout, block) != DONE
    wanted[: start - first] = False
    known = sum((tried.batch.between(start, stop) for tried in trials), Batch())
    wanted[known.points() - first] = False
    points = first + np.flatnonzero(wanted)
    stint = Stint(Batch())
    if len(points):
        spreading = Spreading(WORTH_SPREADING, presume_dear=True) if spread else Spreading()
        stint = bench.evaluator.evaluate(points, STINT_SECONDS, spreading)
    reached = int(points[len(stint.batch)]) if len(stint.batch) < len(points) else stop
    return _conclude(bench, block, replace(stint, batch=known + stint.batch), Receipt(reached))


def count_parts(waiting: Receipt | Waiting) -> int:
    return waiting.parts if isinstance(waiting, Waiting) else 0


def run_parts(hold: Hold, waiting: Receipt | Waiting, share: int, shares: int) -> Share:
    if not isinstance(waiting, Waiting):
        return Share("")
    hold.check()
    bench = workbench(hold)
    began = perf_counter()
    try:
        open_round = bench.unpack(waiting.packed).round
        parts = open_round.split.parts[len(open_round.results) :]
        results = [part() for part in parts[len(parts) * share // shares : len(parts) * (share + 1) // shares]]
        return Share(waiting.ticket, bench.pack(results), perf_counter() - began)
    except POINT_FAULTS as error:
        return Share(waiting.ticket, seconds=perf_counter() - began, error=bench.evaluator.describe(error))


def reduce_parts(hold: Hold, waiting: Receipt | Waiting, *shares: Share) -> Receipt | Waiting:
    if not isinstance(waiting, Waiting):
        return waiting
    # Dask remakes a lost input, which may then have stopped at another part: such shares must not be mixed.
    if any(share.ticket != waiting.ticket for share in shares):
        return waiting.receipt
    bench = workbench(hold)
    assert isinstance(bench.evaluator, TaskEvaluator)
    point: OpenPoint = bench.unpack(waiting.packed)
    seconds = sum(share.seconds for share in shares)
    point = replace(point, seconds=point.seconds + seconds)
    if errors := [share.error for share in shares if share.error is not None]:
        stint = Stint(Batch(failures=(Failure(point.point, point.seconds, errors[0]),)))
    else:
        results: list[Any] = [result for share in shares for result in bench.unpack(share.packed)]
        stint = bench.evaluator.resume(point, results, Spreading(WORTH_SPREADING, last_round=seconds))
    receipt = replace(waiting.receipt, next_point=point.point + len(stint.batch))
    return _conclude(bench, bench.store.layout().blocks.holding(point.point), stint, receipt)


def _conclude(bench: Workbench, block: int, stint: Stint, receipt: Receipt) -> Receipt | Waiting:
    batch, point, packed = stint.batch, stint.open_point, None
    if point:
        try:
            packed = bench.pack(point)
        except POINT_FAULTS as error:
            message = f"the task's parts cannot be sent to other workers: {bench.evaluator.describe(error)}"
            batch += Batch(failures=(Failure(point.point, point.seconds, message),))
            receipt = replace(receipt, next_point=point.point + 1)
    batch = bench.write(block, batch)
    done, failed = receipt.done + batch.done, receipt.failed + len(batch.failures)
    receipt = Receipt(receipt.next_point, done, failed, receipt.cautions | batch.cautions)
    if point and packed:
        return Waiting(receipt, packed, len(point.round.split.parts) - len(point.round.results), uuid.uuid4().hex)
    return receipt
