"""Picks part of a grid by its labels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import StudyError, suggestion
from riskgrid.study.grid import Axis, Grid, coordinate_name


def select(grid: Grid, wanted: Mapping[str, Any]) -> tuple[Grid, list[NDArray[np.int64]]]:
    """The smaller grid, and where its values lie on each axis. Each dimension has one label or a list of them."""
    chosen = {coordinate_name(key): labels for key, labels in wanted.items()}
    for name in chosen.keys() - set(grid.dims):
        raise StudyError(f"select: the grid has no dimension {name}; {suggestion(name, grid.dims)}")
    positions = [
        _positions(axis, chosen[axis.name]) if axis.name in chosen else np.arange(len(axis)) for axis in grid.axes
    ]
    axes = (
        replace(axis, labels=axis.labels[at], columns={key: values[at] for key, values in axis.columns.items()})
        for axis, at in zip(grid.axes, positions, strict=True)
    )
    return Grid(tuple(axes)), positions


def _positions(axis: Axis, wanted: Any) -> NDArray[np.int64]:
    found = []
    for label in [wanted] if np.ndim(wanted) == 0 else wanted:
        # A comma separates labels, unless it is part of one.
        whole = _position(axis, str(label))
        for text in [str(label)] if whole is not None else str(label).split(","):
            if (position := _position(axis, text.strip())) is None:
                raise StudyError(
                    f"select: {axis.name} has no value {text}; {suggestion(text, map(str, axis.labels[:999]))}"
                )
            found.append(position)
    if not found:
        raise StudyError(f"select: no value is given for {axis.name}")
    return np.unique(found)


def _position(axis: Axis, text: str) -> int | None:
    if axis.labels.dtype.kind not in "if":
        same = np.flatnonzero(
            axis.labels.astype(object).astype(str) == (text.title() if axis.labels.dtype == bool else text)
        )
        return int(same[0]) if len(same) else None
    try:
        value = int(text) if text.isdecimal() and len(text) < 19 else float(text)
    except ValueError:
        return None
    with np.errstate(invalid="ignore"):
        nearest = int(np.where(axis.labels == value, 0, np.abs(axis.labels - value)).argmin())
    # A float may be given to the six digits that a summary prints.
    tolerance = 5e-6 if axis.labels.dtype.kind == "f" else 0
    return nearest if np.isclose(axis.labels[nearest], value, rtol=tolerance, atol=0) else None
