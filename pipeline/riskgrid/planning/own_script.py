"""Refuses a running script whose function would read other values on a worker than it does here.

A worker imports a copy of the script, which ends at the first run and skips what `__name__ == "__main__"` guards.
"""

import dis
import inspect
import numbers
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from riskgrid.errors import InputError
from riskgrid.inputs.user_code import load_module
from riskgrid.study.copies import FileCopies
from riskgrid.study.definition import Study

_ABSENT = object()


def check_own_script(study: Study, files: FileCopies) -> None:
    script = sys.modules["__main__"]
    path = Path(getattr(script, "__file__", None) or "").resolve()
    for file in files.bundle.files:
        if file.endswith(".py") and (study.folder / Path(file).expanduser()).resolve() == path:
            functions = re.findall(rf"\b{re.escape(Path(file).name)}:(\w+)", repr(study.to_dict()))
            try:
                changed = functions and _Comparison(script, load_module(files.file(file)), files.root).first(functions)
            except InputError as error:
                raise study.fault("", files.in_study_terms(str(error))) from None
            if changed:
                raise study.fault(
                    file,
                    f"{changed} is not what workers would see, as they import the script only up to its first run or "
                    'plan, and without its "__main__" block; pass it as a parameter, or give the function its own file',
                )


class _Comparison:
    """Follows what the functions read. Objects of other packages' types are taken to be the same."""

    def __init__(self, script: ModuleType, copy: ModuleType, root: Path) -> None:
        self._script, self._copy, self._root = script, copy, str(root)
        self._read: list[str] = []
        self._written: set[str] = set()
        self._seen: set[tuple[int, int]] = set()

    def first(self, functions: list[str]) -> str | None:
        """The first global that differs, among these functions and all that they read."""
        self._read += functions
        live, copied, changed = vars(self._script), vars(self._copy), []
        for name in self._read:  # it grows as functions are met
            if name in live and not name.startswith("__") and self._differs(live[name], copied.get(name, _ABSENT)):
                changed.append(name)
        # What the functions set themselves, such as a model loaded on first use, is not the script's doing.
        return next((name for name in changed if name not in self._written), None)

    def _differs(self, live: Any, copied: Any) -> bool:
        if live is copied or copied is _ABSENT:
            return live is not copied
        if isinstance(copied, str | PurePath):
            return str(live) != str(copied) and self._root not in str(copied)  # a path from __file__ must differ
        if any(isinstance(value, numbers.Number | np.generic | None) for value in (live, copied)):
            return repr(live) != repr(copied)
        if isinstance(copied, np.ndarray):
            if copied.dtype.names or copied.dtype.kind == "O":  # NumPy compares no NaN inside these
                return self._differs(np.asarray(live).tolist(), copied.tolist())
            return not np.array_equal(live, copied, equal_nan=copied.dtype.kind == "f" == np.asarray(live).dtype.kind)
        if isinstance(copied, list | tuple):
            alike = isinstance(live, list | tuple) and len(live) == len(copied)
            return not alike or any(map(self._differs, live, copied))
        if isinstance(copied, dict):
            return not isinstance(live, dict) or (
                self._is_new(live, copied) and self._differs([*live.items()], [*copied.items()])
            )
        if isinstance(copied, partial) and isinstance(live, partial):
            return self._differs(*((each.func, each.args, each.keywords) for each in (live, copied)))
        if getattr(copied, "__module__", None) == self._copy.__name__ or type(copied) in (Namespace, SimpleNamespace):
            return self._is_new(live, copied) and self._differs(self._parts(live), self._parts(copied))
        if isinstance(copied, CodeType | bytes | range):
            return live != copied
        return callable(copied) and getattr(live, "__name__", None) != getattr(copied, "__name__", None)

    def _is_new(self, live: Any, copied: Any) -> bool:
        """Ends the walk round a cycle."""
        is_new = (id(live), id(copied)) not in self._seen
        self._seen.add((id(live), id(copied)))
        return is_new

    def _parts(self, value: Any) -> list[Any]:
        """What a function, class or instance of the script is made of."""
        value = inspect.unwrap(value)
        if isinstance(value, FunctionType):
            for step in _instructions(value.__code__):
                if step.opname == "STORE_GLOBAL":
                    self._written.add(step.argval)
                elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval not in self._read:
                    self._read.append(step.argval)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, cells]
        members = getattr(value, "__dict__", {}).items()
        return [type(value), *(item for item in members if not item[0].startswith("__") or callable(item[1]))]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
