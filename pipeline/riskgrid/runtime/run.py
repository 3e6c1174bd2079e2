"""One run, from a plan to a finished store."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from distributed import Client

from riskgrid.errors import RunError
from riskgrid.planning.plan import Plan
from riskgrid.runtime.conductor import Conductor, Work
from riskgrid.store import lifecycle
from riskgrid.store.location import Location
from riskgrid.store.store import Store
from riskgrid.store.tally import Tally, tally, unfinished_blocks

Connect = Callable[[], AbstractContextManager[Client]]


@dataclass(frozen=True)
class Outcome:
    counts: Tally
    cautions: tuple[str, ...] = ()


class Watcher(Protocol):
    def begin(self, before: Tally, client: Client) -> None: ...

    def advance(self, done: int, failed: int) -> None: ...


def run_plan(
    plan: Plan, location: Location, connect: Connect, overwrite: bool, watcher: Watcher | None = None
) -> Outcome:
    """`connect` is called only if there is something to compute."""
    store = Store(location)
    try:
        hold = lifecycle.claim(location)
        try:
            lifecycle.prepare(store, plan, overwrite)
            layout = store.layout()
            blocks = None if layout.block is None else layout.blocks
            before = tally(store) if blocks else Tally(0, 0, plan.points)
            if before.done == before.points:
                return Outcome(before)
            work = Work(hold, plan.points, plan.study.vectorised, blocks, unfinished_blocks(store) if blocks else [])
            with connect() as client:
                if watcher:
                    watcher.begin(before, client)
                conductor = Conductor(client, work, watcher.advance if watcher else lambda done, failed: None)
                conductor.run()
            after = tally(store)
        finally:
            hold.release()
    except OSError as error:
        raise RunError(f"{location}: the run stopped: {error}") from error
    if after.pending:
        raise RunError(f"{location}: {after.pending:,} points were computed but are not in the store; run again")
    return Outcome(after, tuple(sorted(conductor.cautions)))
