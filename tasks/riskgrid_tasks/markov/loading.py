"""From the files and rows that a study names to a `Chain`, parsing and validating once a process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from riskgrid.errors import InputError
from riskgrid_tasks.markov.chain import Chain, StateList
from riskgrid_tasks.markov.formats import files
from riskgrid_tasks.markov.formats.inline import Rows, read_inline
from riskgrid_tasks.markov.formats.label_sets import check_fit
from riskgrid_tasks.markov.formats.written import Clock, WrittenMatrix
from riskgrid_tasks.markov.validation import bounded_transitions, matrix_transitions

# Enough for a short axis of files to stay parsed while another axis varies, and few enough to bound memory.
_CACHED = 8


@dataclass(frozen=True)
class _FileVersion:
    """A cache key that changes when the file does."""

    path: Path
    size: int
    modified: int


def load_chain(
    matrix: Path | Rows,
    upper: Path | Rows | None = None,
    *,
    is_lower: bool = False,
    labels: Path | Mapping[str, StateList] | None = None,
    clock: Clock | None = None,
) -> Chain:
    """The chain of `matrix`; if that `is_lower`, it holds lower bounds, and `upper` may hold the upper ones.

    A file of `labels` replaces the `.lab` beside the matrix. A table of them adds to what the files say.
    """
    paths = [given for given in (matrix, upper) if isinstance(given, Path)]
    chain = _chain(
        _version(matrix) if isinstance(matrix, Path) else matrix,
        _version(upper) if isinstance(upper, Path) else upper,
        is_lower,
        clock,
        labels=_version(labels) if isinstance(labels, Path) else _beside(paths, ".lab"),
        labels_chosen=isinstance(labels, Path),
        states=_beside(paths, ".sta"),
    )
    if not isinstance(labels, Mapping):
        return chain
    added = {name: chain.states(states, f"chain.labels.{name}") for name, states in labels.items()}
    return replace(chain, labels={**chain.labels, **added})


def _version(path: Path) -> _FileVersion:
    try:
        status = path.stat()
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path}: no such file; check its name and folder") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return _FileVersion(path.absolute(), status.st_size, status.st_mtime_ns)


def _beside(paths: list[Path], suffix: str) -> _FileVersion | None:
    return next((_version(found) for path in paths if (found := files.file_beside(path, suffix))), None)


@lru_cache(maxsize=_CACHED)
def _parsed(file: _FileVersion) -> WrittenMatrix:
    return files.read_matrix(file.path)


def _written(given: _FileVersion | Rows, key: str) -> WrittenMatrix:
    return _parsed(given) if isinstance(given, _FileVersion) else read_inline(given, f"chain.{key}")


@lru_cache(maxsize=_CACHED)
def _chain(
    given: _FileVersion | Rows,
    given_upper: _FileVersion | Rows | None,
    is_lower: bool,
    clock: Clock | None,
    labels: _FileVersion | None,
    labels_chosen: bool,
    states: _FileVersion | None,
) -> Chain:
    matrix = _written(given, "lower" if is_lower else "matrix")
    upper = None if given_upper is None else _written(given_upper, "upper")
    transitions = bounded_transitions(matrix, upper, clock) if is_lower else matrix_transitions(matrix, clock)
    named = dict(matrix.labels or {})
    if upper and upper.labels:
        check_fit(upper.labels, upper.source, matrix)
        named.update(upper.labels)
    if states:
        files.check_states(states.path, matrix)
    if labels:
        named.update(files.read_labels(labels.path, matrix, chosen=labels_chosen))
    return Chain(**vars(transitions), labels=named, source=matrix.source)
