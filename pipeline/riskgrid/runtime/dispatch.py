"""Submits a run's Dask tasks and waits for them, while keeping the run's hold on its store fresh."""

import itertools
import queue
import time
from collections.abc import Callable
from typing import Any

from distributed import Client, Future

from riskgrid.errors import RunError
from riskgrid.store.hold import RENEW_SECONDS, Hold, Holder

Handler = Callable[[Future], None]


class Dispatcher:
    def __init__(self, client: Client, hold: Hold) -> None:
        self.client, self.hold = client, hold
        self._look_at_workers()
        self._holder = Holder.this_process(client.scheduler.address)
        self._renewed = time.monotonic()
        self._numbers = itertools.count()
        self._handlers: dict[Future, Handler] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def submit(self, step: Callable[..., Any], *arguments: Any, **options: Any) -> Future:
        return self.client.submit(step, *arguments, key=self._key(step), **options)

    def map(self, step: Callable[..., Any], calls: list[tuple[Any, ...]], priority: int = 0) -> list[Future]:
        """One graph for all the calls, which lets the scheduler share them out as a group."""
        keys = [self._key(step) for _ in calls]
        return self.client.map(step, *zip(*calls, strict=True), key=keys, priority=priority) if calls else []

    def share_out(self, step: Callable[..., Any], calls: list[tuple[Any, ...]], priority: int) -> list[Future]:
        """Deals the calls to the workers in turn. Left to itself, Dask would pile them where their input lies."""
        places = [next(self._turns) for _ in calls]
        return [
            self.submit(step, *call, priority=priority, workers=place and [place], allow_other_workers=bool(place))
            for call, place in zip(calls, places, strict=True)
        ]

    def when_done(self, future: Future, handler: Handler) -> None:
        self._handlers[future] = handler
        future.add_done_callback(self._finished.put)

    def handle_next(self, timeout: float = 0.5) -> None:
        """Runs the handler of a task that has ended, if one does in time."""
        if time.monotonic() - self._renewed > RENEW_SECONDS:
            self.hold.renew(self._holder)
            self._look_at_workers()
            self._renewed = time.monotonic()
        try:
            future = self._finished.get(timeout=max(timeout, 0))
        except queue.Empty:
            return
        if handler := self._handlers.pop(future, None):
            handler(future)

    def wait(self, future: Future, seconds: float) -> bool:
        """Whether the task ended in time."""
        deadline = time.monotonic() + seconds
        self.when_done(future, lambda _: None)
        while future in self._handlers and (left := deadline - time.monotonic()) > 0:
            self.handle_next(min(left, 0.5))
        return future.done()

    def result(self, future: Future) -> Any:
        if not future.done():
            self.wait(future, float("inf"))
        try:
            return future.result()
        except RunError:
            raise
        except Exception as error:
            raise RunError(f"{self.hold.location}: the run stopped: {type(error).__name__}: {error}") from error

    def cancel_all(self) -> None:
        futures, self._handlers = list(self._handlers), {}
        if futures and self.client.status == "running":
            self.client.cancel(futures)

    def _key(self, step: Callable[..., Any]) -> str:
        return f"riskgrid.{step.__name__}-{self.hold.token}-{next(self._numbers)}"

    def _look_at_workers(self) -> None:
        workers = self.client.nthreads()
        self.threads = max(1, sum(workers.values()))
        rounds = range(max(workers.values(), default=0))
        self._turns = itertools.cycle([worker for at in rounds for worker in workers if workers[worker] > at] or [None])
