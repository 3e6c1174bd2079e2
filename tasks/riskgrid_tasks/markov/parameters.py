"""The `chain` table of a study, which every Markov task takes."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from riskgrid.task import Parameters, locate_file
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.formats.files import companion_names
from riskgrid_tasks.markov.formats.inline import Rows, square_rows
from riskgrid_tasks.markov.formats.written import Clock
from riskgrid_tasks.markov.loading import load_chain


def _matrix(value: Any, info: ValidationInfo) -> Path | Rows:
    return locate_file(value, info, companion_names) if isinstance(value, str | Path) else square_rows(value)


def _indices(value: Any, expected: str) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        raise ValueError(f"expected {expected}, not {reprlib.repr(value)}")
    for index in value:
        if isinstance(index, bool) or not isinstance(index, int | np.integer) or index < 0:
            raise ValueError(f"{reprlib.repr(index)} is not a state's index; expected {expected}, counting from 0")
    return tuple(int(index) for index in value)


def _states(value: Any) -> str | tuple[int, ...]:
    if isinstance(value, str):
        return value
    # A grid axis lists numbers, not lists, so one index stands for the set of that state.
    return _indices([value] if isinstance(value, int | np.integer) else value, "a label or a list of indices")


def _labels(value: Any, info: ValidationInfo) -> Path | dict[str, tuple[int, ...]]:
    if isinstance(value, str | Path):
        return locate_file(value, info)
    if not isinstance(value, Mapping):
        raise ValueError(f"expected a .lab file or a table such as {{ down = [2, 3] }}, not {reprlib.repr(value)}")
    return {
        str(name): _indices([states] if isinstance(states, int) else states, f"a list of indices for {name}")
        for name, states in value.items()
    }


States: TypeAlias = Annotated[str | tuple[int, ...], PlainValidator(_states)]
"""A set of states: a label, or a list of indices. `Chain.states` resolves it."""

Matrix: TypeAlias = Annotated[Path | Rows, PlainValidator(_matrix)]
Labels: TypeAlias = Annotated[Path | dict[str, tuple[int, ...]], PlainValidator(_labels)]


class ChainParameters(Parameters):
    """A Markov chain: `matrix`, or `lower` with an optional `upper`."""

    matrix: Matrix | None = Field(
        None,
        description="probabilities or rates, a row a source state: a list of rows, or a .tra, .pexp, .drn, .mtx or "
        ".npz file; entries may be intervals",
    )
    lower: Matrix | None = Field(None, description="lower bounds on the entries, instead of matrix; rows or a file")
    upper: Matrix | None = Field(None, description="upper bounds on the entries, beside lower; rates need them")
    labels: Labels | None = Field(
        None,
        description="names for sets of states: a .lab file, or a table of lists of indices "
        "(default: those in the chain's file, or the .lab beside it)",
    )
    clock: Clock | None = Field(
        None,
        description="discrete for probabilities, continuous for rates (default: what the file says, else continuous "
        "if a diagonal entry is negative, else discrete)",
    )
    uncertainty: float = Field(
        0.0,
        ge=0,
        le=1,
        description="each rate, or each non-zero probability, lies within this fraction of its value (0.05 is ±5%)",
    )

    @model_validator(mode="after")
    def _one_way_of_giving_the_chain(self) -> Self:
        if self.matrix is not None and (self.lower is not None or self.upper is not None):
            raise ValueError("give either matrix, or lower with an optional upper, not both")
        if self.matrix is None and self.lower is None:
            raise ValueError("upper needs lower beside it" if self.upper else "give matrix, or lower bounds as lower")
        return self

    def load(self) -> Chain:
        """The validated chain. Files are parsed once a process. Raises `InputError`."""
        given = self.matrix or self.lower
        assert given is not None
        chain = load_chain(given, self.upper, is_lower=self.matrix is None, labels=self.labels, clock=self.clock)
        return chain.with_uncertainty(self.uncertainty)
