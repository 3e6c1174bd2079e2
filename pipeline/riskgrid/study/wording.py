"""Puts pydantic's findings in a study's own terms."""

import typing
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ValidationError

from riskgrid.errors import suggestion

_OF_VALUE = ("greater_than", "less_than", "value_error", "finite_number", "too_short", "too_long", "assertion_error")


@dataclass(frozen=True)
class Finding:
    """`of_value` is false for a misspelling or a wrong type, which is the study's fault even at a single point."""

    key: str
    message: str
    of_value: bool

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


def findings(error: ValidationError, model: type[BaseModel], given: Any) -> list[Finding]:
    """The faults, likeliest cause first: a misspelt key also makes the right one missing."""
    details = sorted(
        error.errors(include_url=False),
        key=lambda detail: (detail["type"] != "extra_forbidden", -len(_steps(detail, given))),
    )
    # Each member of a union reports the same wrong value; one finding names all that would do.
    by_fault: dict[object, list[Any]] = {}
    for position, detail in enumerate(details):
        mistyped = detail["type"].endswith(("_type", "_parsing", "_from_float", "literal_error"))
        by_fault.setdefault(tuple(_steps(detail, given)) if mistyped else position, []).append(detail)
    return [_finding(alike, model, given) for alike in by_fault.values()]


def _finding(alike: list[Any], model: type[BaseModel], given: Any) -> Finding:
    detail = alike[0]
    steps, kind = _steps(detail, given), detail["type"]
    if kind == "extra_forbidden":
        known = [name for holder in _models_at(model, steps[:-1]) for name in holder.model_fields]
        message = f"unknown; {suggestion(steps[-1], known)}"
    elif kind == "missing":
        fields = [holder.model_fields.get(steps[-1]) for holder in _models_at(model, steps[:-1])]
        meaning = next((field.description for field in fields if field and field.description), "")
        message = f"missing; add it ({meaning.rstrip('.')})" if meaning else "missing; add it"
    elif kind == "value_error":
        message = str(detail["ctx"]["error"])
    else:
        first, *others = dict.fromkeys(map(_wanted, alike))
        wanted = " or ".join([first, *(other.removeprefix("expected ") for other in others)])
        message = f"{wanted}, not {detail['input']!r:.80}"
    return Finding(".".join(steps), message, kind.startswith(_OF_VALUE))


def _wanted(detail: Any) -> str:
    if detail["type"] in ("model_type", "dict_type"):
        return "expected a table"
    wanted: str = detail["msg"].partition(", unable")[0].partition(", got")[0]
    wanted = wanted.replace("Input should be", "expected").replace("a valid integer", "a whole number")
    return wanted.replace("a valid ", "a ")


def _steps(detail: Any, given: Any) -> list[str]:
    """The error's place, less the names that pydantic inserts for the members of a union."""
    steps = []
    for position, step in enumerate(detail["loc"], 1):
        in_list = isinstance(given, list) and isinstance(step, int) and step < len(given)
        if in_list or (isinstance(given, dict) and step in given):
            given = given[step]
        elif not (detail["type"] == "missing" and position == len(detail["loc"])):
            continue
        steps.append(str(step))
    return steps


def _models_at(model: type[BaseModel], steps: list[str]) -> list[type[BaseModel]]:
    models = [model]
    for step in steps:
        fields = [holder.model_fields[step] for holder in models if step in holder.model_fields]
        if fields:
            models = [inner for field in fields for inner in models_in(field.annotation)]
    return models


def models_in(annotation: Any) -> list[type[BaseModel]]:
    """The tables that a field of this type can hold, through unions and lists."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in models_in(argument)]
