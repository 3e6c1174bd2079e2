"""The tasks that installed packages register, riskgrid's own among them."""

import functools
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from riskgrid.errors import InputError, suggestion
from riskgrid.task import Task


def _entries() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="riskgrid.tasks")}


def task_names() -> list[str]:
    return sorted(_entries())


def names_a_function(task: str) -> bool:
    return ":" in task or task.endswith(".py")


@functools.cache
def find_task(name: str) -> Task[Any]:
    entries = _entries()
    if name not in entries:
        raise InputError(f"no task is named {name}; {suggestion(name, sorted(entries))}")
    try:
        task = entries[name].load()
    except Exception as error:
        raise InputError(f"{name} is registered, but loading {entries[name].value} raised {error!r}") from error
    if not isinstance(task, Task):
        raise InputError(f"{name} is registered as {entries[name].value}, which is not a riskgrid.task.Task")
    return task
