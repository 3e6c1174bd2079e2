"""Shortens the wait of a command that computes on this machine, most of which is for imports."""

import atexit
import gc
import os
import tomllib
from pathlib import Path

from riskgrid.runtime import template


def get_ready(study: Path | None) -> None:
    """For a process that runs this one command and ends."""
    template.start(_task_of(Path(os.path.expanduser(study))) if study else "")
    # Imports make many objects and no garbage, and the end of the process frees them all.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _task_of(study: Path) -> str:
    """Only a hint: the study is read and judged later, and a pipe can be read but once."""
    try:
        task = tomllib.loads(study.read_text("utf-8-sig")).get("task") if study.is_file() else None
    except (OSError, ValueError, RecursionError):
        return ""
    return task if isinstance(task, str) and task.isprintable() and len(task) < 200 else ""
