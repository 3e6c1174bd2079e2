"""Reads what a task or a user's function returned. Every array is copied, as the function may reuse it."""

import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import InputError, suggestion
from riskgrid.evaluation.batch import Values
from riskgrid.task import Output, Result, Task

MAX_POINT_VALUES = 100_000_000


def task_values(result: Result, task: Task[Any]) -> Values:
    """A registered task's result, described by the outputs that the task declares."""
    declared = task.outputs
    arrays = {name: _numbers(name, value) for name, value in result.items() if name in declared}
    outputs = {}
    for name, values in arrays.items():
        output = declared[name]
        if values.ndim not in (0, len(output.dims)):
            raise InputError(f"output {name}: has {values.ndim} dimensions, but the task declares {output.dims}")
        outputs[name] = output if values.ndim or not output.dims else Output(output.long_name, output.units)
    dims = {dim for output in declared.values() for dim in output.dims}
    if stray := [name for name in result if name not in declared and name not in dims]:
        raise InputError(f"output {stray[0]}: the task does not declare it; {suggestion(stray[0], declared)}")
    labels = {dim: _labels(dim, result[dim]) for dim in result if dim in dims}
    return _consistent(Values(arrays, outputs, labels, task.dimensions), 0)


def function_values(result: Any, leading: int = 0) -> Values:
    """A user's dict or Dataset. With `leading = 1`, each array's first axis runs over the points."""
    xarray = sys.modules.get("xarray")  # if the user's code has not imported it, this is none of its objects
    if xarray and isinstance(result, xarray.Dataset):
        numeric = {name: item for name, item in result.coords.items() if item.dtype.kind in "biuf"}
        extra = [name for name, item in numeric.items() if item.ndim and name not in result.dims]
        result = {name: result[name] for name in [*result.data_vars, *extra]}
    if not isinstance(result, Mapping) or not result:
        raise InputError(f'the function returned {result!r:.60}; return a dict such as {{"risk": 0.1}}, or a Dataset')
    arrays, outputs, dimensions = {}, {}, {}
    labels: dict[str, NDArray[Any]] = {}
    for name, value in result.items():
        values = arrays[name] = _numbers(name, value)
        if not (xarray and isinstance(value, xarray.DataArray)):
            # pandas objects are labelled too, and may come in another order at each point.
            for at, axis in enumerate(getattr(value, "axes", [])[leading:]):
                labels[f"{name}_dim_{at}"] = _labels(f"{name}_dim_{at}", axis)
            outputs[name] = Output(str(name), dims=tuple(f"{name}_dim_{i}" for i in range(values.ndim - leading)))
            continue
        dims = tuple(map(str, value.dims[leading:]))
        outputs[name] = _described(value, name, dims)
        for dim in value.coords.keys() & set(dims):
            own, dimensions[dim] = _labels(dim, value[dim].values), _described(value[dim], dim)
            if not np.array_equal(labels.setdefault(dim, own), own):
                raise InputError(f"output {name}: labels {dim} unlike another output; give its dimension another name")
    return _consistent(Values(arrays, outputs, labels, dimensions), leading)


def _described(array: Any, name: str, dims: tuple[str, ...] = ()) -> Output:
    return Output(str(array.attrs.get("long_name", name)), str(array.attrs.get("units", "1")), dims)


def _numbers(name: object, value: Any) -> NDArray[np.float64]:
    if getattr(value, "size", 0) > MAX_POINT_VALUES:
        raise InputError(f"output {name}: {value.size:,} values are over the limit of {MAX_POINT_VALUES:,} a point")
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biuf":
        return np.ma.filled(value.astype(float), np.nan)
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"output {name}: its rows differ in length; return a rectangular array") from None
    exact = values.dtype == object and all(isinstance(item, Real) for item in values.flat)
    if values.dtype.kind not in "biuf" and not exact:
        raise InputError(f"output {name}: is {value!r:.60}; outputs must be real numbers or arrays of them")
    return values.astype(float)


def _labels(dim: str, value: Any) -> NDArray[Any]:
    labels = np.asarray(value)
    if labels.ndim != 1 or (labels.dtype.kind == "f" and np.isnan(labels).any()):
        raise InputError(f"the labels of {dim} must be a flat list with no NaN")
    if labels.dtype.kind in "iuf":
        return labels.astype(float if labels.dtype.kind == "f" else np.int64)
    return np.array([str(label) for label in labels], dtype=object)


def _consistent(values: Values, leading: int) -> Values:
    sizes = {dim: len(labels) for dim, labels in values.labels.items()}
    for name, output in values.outputs.items():
        for dim, size in zip(output.dims, values.arrays[name].shape[leading:], strict=True):
            if sizes.setdefault(dim, size) != size:
                raise InputError(f"output {name}: has {size} values over {dim}, where another has {sizes[dim]}")
    return values
