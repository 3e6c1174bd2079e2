"""Pairs the columns of a table axis with the parameters that they set."""

from collections.abc import Callable, Collection
from dataclasses import replace
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from riskgrid.errors import InputError
from riskgrid.inputs.tables.cells import folded
from riskgrid.study.grid import Axis


def with_headers_matched(axis: Axis, key_of: Callable[[str], str], names: Collection[str], takes_any: bool) -> Axis:
    """The axis with its columns under their parameters' keys. Its labels set a parameter only if they are one."""
    headers: dict[str, str] = {}
    for header, values in axis.columns.items():
        is_labels = header == axis.key
        if is_labels and not (header.partition(".")[0] in names or (takes_any and values.dtype != object)):
            continue
        key = header if is_labels else key_of(header)
        if key in headers:
            raise InputError(f"the columns {headers[key]} and {header} both set {key}; rename or delete one")
        headers[key] = header
    return replace(axis, columns={key: axis.columns[header] for key, header in headers.items()})


def function_key(names: Collection[str], header: str) -> str:
    """Only the first step is in the signature; the others are the user's own keys."""
    head, dot, rest = header.partition(".")
    return _spelt(head, names) + dot + rest


def task_key(model: type[BaseModel], header: str) -> str:
    """A step that names a field takes its spelling. A key of a plain dict, such as `options.T`, stays as written."""
    steps: list[str] = []
    kinds: list[Any] = [model]
    for step in header.split("."):
        fields = [field for kind in kinds for field in getattr(kind, "model_fields", {}).items()]
        steps.append(_spelt(step, dict(fields)))
        named = [field.annotation for name, field in fields if name == steps[-1]]
        inner = named or [item for kind in kinds for item in get_args(kind)]
        kinds = [member for annotation in inner for member in _members(annotation)]
    return ".".join(steps)


def _spelt(step: str, names: Collection[str]) -> str:
    alike = [] if step in names else [name for name in names if folded(name) == folded(step)]
    if len(alike) > 1:
        raise InputError(f"the column {step} could be {' or '.join(alike)}; spell it as one of them")
    return alike[0] if alike else step


def _members(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for argument in get_args(annotation) for member in _members(argument)]
    return [annotation]
