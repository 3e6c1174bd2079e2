"""Keeps a run alive apart from the terminal, for clusters whose scheduler lives in the process that starts them."""

import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from riskgrid.store.hold import holders
from riskgrid.store.location import Location


def start_in_background(arguments: Sequence[str], location: Location, log: Path) -> subprocess.Popen[bytes]:
    """Starts `riskgrid run`, and returns once it has ended or has its store ready and its cluster up."""
    with log.open("ab") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "riskgrid", "run", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        while process.poll() is None:
            if any(holder.pid == process.pid and holder.cluster for holder in holders(location).values()):
                break
            time.sleep(0.2)
    except BaseException:
        process.terminate()
        raise
    return process
