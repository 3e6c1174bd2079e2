"""The plan: a study with its axes expanded, its files collected and its faults found."""

from dataclasses import dataclass, replace
from pathlib import Path

from riskgrid.errors import InputError, StudyError
from riskgrid.evaluation.calls import Call
from riskgrid.evaluation.choice import make_evaluator
from riskgrid.evaluation.registry import find_task, names_a_function
from riskgrid.inputs.user_code import split_reference
from riskgrid.planning import checks
from riskgrid.planning.estimate import Estimate, estimate
from riskgrid.study.axes import check_names, expand_grid
from riskgrid.study.copies import FileCopies
from riskgrid.study.definition import Study
from riskgrid.study.files import FileCollector
from riskgrid.study.grid import Axis, Grid


@dataclass(frozen=True)
class Plan:
    study: Study
    grid: Grid
    files: FileCopies

    @property
    def points(self) -> int:
        return self.grid.points

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.grid.dims, self.grid.shape, strict=True))

    @property
    def inputs(self) -> list[str]:
        """The files that travel to the workers and into the store."""
        return list(self.files.bundle.files)

    @property
    def default_store(self) -> str:
        if self.study.source != "study":
            return f"{Path(self.study.source).stem}.zarr"
        # A study with no file has no name; one drawn from its content resumes itself and meets no other.
        name = self.study.task.rpartition(":")[2].replace(".", "-")
        return f"{name}-{self.study.fingerprint(self.files.bundle.digest)}.zarr"

    def estimate(self, workers: int = 1, patience: float = 10.0) -> Estimate:
        """Computes the first few points in this process, for at most `patience` seconds, and extrapolates."""
        return estimate(make_evaluator(self.study, self.grid, self.files), workers, patience)


def make_plan(study: Study) -> Plan:
    collector = FileCollector(study.folder)
    own_function = names_a_function(study.task)
    try:
        if own_function:
            collector.module(split_reference(study.task)[0])
        else:
            find_task(study.task)
    except InputError as error:
        raise _fault(study, "task", error) from None
    try:
        for pattern in study.include:
            collector.include(pattern)
    except InputError as error:
        raise _fault(study, "include", error) from None
    grid = expand_grid(study, collector)
    return (_function_plan if own_function else _task_plan)(study, grid, collector)


def _function_plan(study: Study, grid: Grid, collector: FileCollector) -> Plan:
    files = _copies(study, collector)
    files.forget_other_studies()
    try:
        call = Call(study, files, grid.keys)
    except InputError as error:
        raise study.fault("task", files.in_study_terms(str(error))) from None
    grid = _with_headers_matched(study, grid, list(call.named), call.takes_any)
    checks.check_call(study, grid, call)
    return Plan(study, grid, files)


def _task_plan(study: Study, grid: Grid, collector: FileCollector) -> Plan:
    if study.vectorised:
        raise study.fault("vectorised", f"applies to your own function, not to {study.task}; remove it")
    grid = _with_headers_matched(study, grid, list(find_task(study.task).parameters.model_fields))
    checks.check_parameters(study, grid, collector)
    files = _copies(study, collector)
    files.forget_other_studies()
    checks.check_shared_inputs(study, grid, files)
    return Plan(study, grid, files)


def _copies(study: Study, collector: FileCollector) -> FileCopies:
    try:
        return FileCopies.make(collector.bundle(), lambda name: collector.source(name).open("rb"))
    except InputError as error:
        raise _fault(study, "", error) from None


def _with_headers_matched(study: Study, grid: Grid, parameters: list[str], takes_any: bool = False) -> Grid:
    """A table's headers in the parameters' own letter case. Its column of labels sets a parameter only if it is one."""
    spelling = {name.casefold(): name for name in parameters}

    def matched(axis: Axis) -> Axis:
        columns = {}
        for header, values in axis.columns.items():
            head, dot, rest = header.partition(".")
            head = head if head in parameters else spelling.get("_".join(head.casefold().split()), head)
            if header != axis.key:
                columns[head + dot + (rest if names_a_function(study.task) else rest.lower())] = values
            elif header.partition(".")[0] in parameters or (takes_any and values.dtype != object):
                columns[header] = values
        return replace(axis, columns=columns)

    grid = Grid(tuple(matched(axis) if axis.kind == "table" else axis for axis in grid.axes))
    check_names(study, grid)
    for key in study.set_by_hand:
        if key in grid.keys:
            raise study.fault(
                key, f"cannot be set, as grid.{grid.keys[key].key} gives it at every point; edit that axis"
            )
    return grid


def _fault(study: Study, key: str, error: InputError) -> StudyError:
    return study.fault(key, str(error).replace(f"{study.folder}/", ""))
