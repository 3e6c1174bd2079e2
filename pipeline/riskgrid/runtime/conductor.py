"""Grows a run's Dask graph as it goes: a task a block, and a fan of tasks for each round of a dear point.

Only a window of blocks is on the scheduler at a time, so the graph stays small however large the grid is.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from distributed import Client, Future

from riskgrid.planning.blocks import Blocks
from riskgrid.runtime import steps
from riskgrid.runtime.dispatch import Dispatcher
from riskgrid.runtime.sizing import Tried, size_blocks
from riskgrid.store.hold import Hold

_SMALLEST_WINDOW = 64
# Work on a point that has begun goes before new points, so that results reach the store early.
_BEGUN = 10


@dataclass(frozen=True)
class Work:
    """What is left of a study. `blocks` is None in a new store, where all of it is."""

    hold: Hold
    points: int
    vectorised: bool
    blocks: Blocks | None
    unfinished: Sequence[int]


class Conductor:
    def __init__(self, client: Client, work: Work, on_receipt: Callable[[int, int], None]) -> None:
        self._work, self._on_receipt = work, on_receipt
        self._dispatcher = Dispatcher(client, work.hold)
        self._queued: deque[int] = deque(work.unfinished)
        self._trials: list[Tried] = []
        self._open = 0
        self.cautions: set[str] = set()

    def run(self) -> None:
        try:
            if self._work.blocks is None:
                self._blocks, self._trials = size_blocks(self._dispatcher, self._work.points, self._work.vectorised)
                self._queued = deque(range(len(self._blocks)))
            else:
                self._blocks = self._work.blocks
            while self._queued or self._open:
                self._fill_window()
                self._dispatcher.handle_next()
        finally:
            self._dispatcher.cancel_all()

    def _fill_window(self) -> None:
        window = max(_SMALLEST_WINDOW, 4 * self._dispatcher.threads)
        if self._open > window * 3 // 4:
            return
        calls = []
        while self._queued and self._open < window:
            start, stop = self._blocks.span(self._queued.popleft())
            trials = [tried.future for tried in self._trials if tried.start < stop and start < tried.stop]
            spread = self._worth_spreading(len(self._queued))
            self._open += 1
            if trials:
                future = self._dispatcher.submit(
                    steps.advance, self._work.hold, start, spread, *trials, priority=_BEGUN
                )
                self._follow(future, stop)
            else:
                calls.append((self._work.hold, start, spread))
        for future, (_, start, _) in zip(self._dispatcher.map(steps.advance, calls), calls, strict=True):
            self._follow(future, self._blocks.span(self._blocks.holding(start))[1])

    def _worth_spreading(self, blocks_behind: int) -> bool:
        """While other blocks keep every worker busy, spreading a point would only add messages."""
        return blocks_behind < 2 * self._dispatcher.threads

    def _follow(self, future: Future, stop: int) -> None:
        self._dispatcher.when_done(future, partial(self._go_on, stop))

    def _go_on(self, stop: int, future: Future) -> None:
        dispatcher = self._dispatcher
        if future.type is steps.Waiting:
            counting = dispatcher.submit(steps.count_parts, future, priority=2 * _BEGUN)
            dispatcher.when_done(counting, partial(self._spread, stop, future))
            return
        receipt = dispatcher.result(future)
        if isinstance(receipt, steps.Waiting):
            receipt = receipt.receipt  # it was lost and remade since it ended; begin its open point again
        self.cautions |= receipt.cautions
        self._on_receipt(receipt.done, receipt.failed)
        if receipt.next_point >= stop:
            self._open -= 1
            return
        spread = self._worth_spreading(len(self._queued) + self._open - 1)
        self._follow(
            dispatcher.submit(steps.advance, self._work.hold, receipt.next_point, spread, priority=_BEGUN), stop
        )

    def _spread(self, stop: int, waiting: Future, counting: Future) -> None:
        dispatcher, hold = self._dispatcher, self._work.hold
        count = min(dispatcher.result(counting), 2 * dispatcher.threads)
        shares = dispatcher.share_out(steps.run_parts, [(hold, waiting, at, count) for at in range(count)], _BEGUN)
        self._follow(dispatcher.submit(steps.reduce_parts, hold, waiting, *shares, priority=2 * _BEGUN), stop)
