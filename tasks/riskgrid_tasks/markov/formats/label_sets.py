"""Checks that a file of labels belongs to a matrix. Labels of another export give wrong numbers that look right."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from riskgrid.errors import InputError
from riskgrid_tasks.markov.formats.entries import fault, whole_number
from riskgrid_tasks.markov.formats.written import Indices, WrittenMatrix

SAME_EXPORT = "use labels and transitions from one export, since each tool numbers the states in its own way"


def labelled_state(word: str, source: str, line: int, matrix: WrittenMatrix) -> int:
    state = whole_number(word, source, line, "a state's number")
    if state >= matrix.size:
        raise fault(
            source,
            line,
            f"labels state {state}, but those of {matrix.source} count from 0 to {matrix.size - 1}; {SAME_EXPORT}",
        )
    return state


def check_fit(labels: Mapping[str, Indices], source: str, matrix: WrittenMatrix) -> None:
    for name, states in (matrix.labels or {}).items():
        if name in labels and not np.array_equal(states, labels[name]):
            raise InputError(f'{source}: gives "{name}" to other states than {matrix.source} does; {SAME_EXPORT}')
    leaving = matrix.rows[(matrix.rows != matrix.columns) & (matrix.values > 0)]
    if len(moving := np.intersect1d(labels.get("deadlock", leaving[:0]), leaving)):
        raise InputError(
            f"{source}: labels state {moving[0]} a deadlock, but it has transitions in {matrix.source}; {SAME_EXPORT}"
        )
