"""One writer a store. A run holds it through a small file, which it renews while it lives."""

from __future__ import annotations

import getpass
import json
import os
import random
import socket
import time
import uuid
from dataclasses import asdict, dataclass, replace

import psutil

from riskgrid.errors import RunError, StudyError
from riskgrid.store.location import Location

HOLDS = "riskgrid/holds"
RENEW_SECONDS = 3.0
LEASE_SECONDS = 30.0


@dataclass(frozen=True)
class Holder:
    """The process that conducts a run. `started` tells it from a later process with the same id."""

    user: str
    host: str
    pid: int
    started: float
    process_table: str
    renewed: float
    cluster: str | None = None

    @classmethod
    def this_process(cls, cluster: str | None = None) -> Holder:
        try:
            user = getpass.getuser()
        except (KeyError, OSError):
            user = "an unnamed user"
        return cls(
            user, socket.gethostname(), os.getpid(), _started(os.getpid()), _process_table(), time.time(), cluster
        )

    def is_alive(self) -> bool | None:
        """None if it is on another machine, where only its renewals can tell."""
        if self.process_table != _process_table():
            return None
        try:
            return (
                psutil.Process(self.pid).status() != psutil.STATUS_ZOMBIE and abs(_started(self.pid) - self.started) < 1
            )
        except psutil.Error:
            return False

    def __str__(self) -> str:
        return f"{self.user} on {self.host} (process {self.pid}{f', cluster {self.cluster}' if self.cluster else ''})"


@dataclass(frozen=True)
class Hold:
    """Workers check it before each write, so the stragglers of a run that has lost it write nothing."""

    location: Location
    token: str

    @classmethod
    def take(cls, location: Location) -> Hold:
        hold = cls(location, uuid.uuid4().hex)
        # Write first, then look: of two runs that start together at least one sees the other, on any kind of store.
        for _ in range(8):
            for token, holder in holders(location).items():
                if _still_holds(cls(location, token), holder):
                    raise StudyError(f"{location}: is being written by {holder}; wait for that run, or cancel it")
                cls(location, token).release()
            hold._write(Holder.this_process())
            if holders(location).keys() == {hold.token}:
                return hold
            hold.release()
            time.sleep(random.uniform(0.05, 0.5))
        raise StudyError(f"{location}: another run keeps starting on it; try again")

    @property
    def _name(self) -> str:
        return f"{HOLDS}/{self.token}.json"

    def holder(self) -> Holder | None:
        try:
            return Holder(**json.loads(self.location.read(self._name) or b""))
        except (ValueError, TypeError):
            return None

    def check(self) -> None:
        if not self.location.exists(self._name):
            raise RunError(f"{self.location}: this run no longer holds the store, so it has stopped")

    def renew(self, holder: Holder) -> None:
        self.check()
        self._write(replace(holder, renewed=time.time()))

    def release(self) -> None:
        self.location.remove(self._name)

    def _write(self, holder: Holder) -> None:
        self.location.write(self._name, json.dumps(asdict(holder)).encode())


def holders(location: Location) -> dict[str, Holder]:
    found = {name.removesuffix(".json") for name in location.names(HOLDS)}
    return {token: holder for token in found if (holder := Hold(location, token).holder())}


def live_holder(location: Location) -> Holder | None:
    """Who seems to be writing the store. For reports only, as it trusts other machines' clocks."""
    for holder in holders(location).values():
        alive = holder.is_alive()
        if alive or (alive is None and time.time() - holder.renewed < 2 * LEASE_SECONDS):
            return holder
    return None


def _still_holds(hold: Hold, holder: Holder) -> bool:
    if (alive := holder.is_alive()) is not None:
        return alive
    # Watched rather than judged by its time, as two machines' clocks may differ.
    deadline = time.monotonic() + (LEASE_SECONDS if time.time() - holder.renewed < 600 else 2 * RENEW_SECONDS)
    while time.monotonic() < deadline:
        time.sleep(0.25)
        if (latest := hold.holder()) != holder:
            return latest is not None
    return False


def _started(pid: int) -> float:
    # From boot, as the wall clock may be set while a run lasts.
    return psutil.Process(pid).create_time() - psutil.boot_time()


def _process_table() -> str:
    """Names the processes that this one can see: containers may share a host name but not their ids."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()
