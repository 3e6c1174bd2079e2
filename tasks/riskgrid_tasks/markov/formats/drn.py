"""Storm's DRN format, as Storm and PRISM write it. Rewards are passed over."""

from __future__ import annotations

import re
import reprlib
from dataclasses import dataclass

import numpy as np

from riskgrid.errors import InputError
from riskgrid_tasks.markov.formats.entries import (
    MODEL_CLOCKS,
    Entries,
    Lines,
    check_count,
    content_lines,
    fault,
    not_a_chain,
    real_number,
    whole_number,
)
from riskgrid_tasks.markov.formats.written import FLOAT_ROUNDING, MAX_CHAIN_STATES, Clock, WrittenMatrix

# A quoted label, a list of rewards (which may hold intervals), an exit rate's interval, or a plain word.
_STATE_WORD = re.compile(r'"[^"]*"|!?\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\S+')
# Storm keeps ten significant digits by default: 5e-11 in a probability near 1, and up to 5e-10 relatively.
_TEN_DIGIT_ROUNDING = 1e-10
_EXIT_RATE_TOLERANCE = 2e-9
# Older versions kept six.
_SIX_DIGIT_TOLERANCE = 1e-5


@dataclass(frozen=True)
class _Header:
    clock: Clock
    size: int
    size_line: int
    exact: bool
    placeholders: dict[str, str]


def read_drn(text: str, source: str) -> WrittenMatrix:
    lines = content_lines(text, "//")
    header = _read_header(lines, source)
    entries = Entries(source, header.size)
    labels: dict[str, list[int]] = {}
    exit_rates: dict[int, float] = {}
    state_lines: list[int] = []
    actions, entries_before_state, value = 0, 0, ""
    for number, line in lines:
        state = len(state_lines) - 1
        if line.startswith("state"):
            names, exit_rate = _read_state(line, state + 1, source, number, header)
            for name in names:
                labels.setdefault(name, []).append(state + 1)
            if exit_rate is not None:
                exit_rates[state + 1] = exit_rate
            state_lines.append(number)
            actions, entries_before_state = 0, len(entries)
        elif line.startswith("action") and state >= 0:
            if (actions := actions + 1) > 1:
                raise not_a_chain(source, number, f"an MDP (state {state} has several actions)")
        else:
            target, colon, value = line.partition(":")
            if not colon or state < 0:
                raise fault(
                    source,
                    number,
                    f'expected a state, its action or "target : value", not {reprlib.repr(line)}; '
                    "the line is cut off or damaged",
                )
            value = value.strip()
            entries.add(state, entries.state(target.strip(), number), header.placeholders.get(value, value), number)
    check_count(source, header.size_line, header.size, len(state_lines), "states")
    if len(entries) == entries_before_state and exit_rates.get(header.size - 1) != 0:
        raise fault(
            source,
            state_lines[-1],
            "the last state has no transitions, so the file looks cut off; copy it again, or, if the state absorbs, "
            "give it a self-loop",
        )
    matrix = entries.matrix(
        clock=header.clock,
        labels={name: np.unique(np.array(states, dtype=np.intp)) for name, states in labels.items()},
        tool="Storm",
        open_end=entries.ends_openly(text, value),
        rounding=FLOAT_ROUNDING if header.exact else _TEN_DIGIT_ROUNDING,
    )
    if header.clock == "discrete":
        return matrix
    _check_exit_rates(matrix, exit_rates, state_lines)
    return matrix


def _read_header(lines: Lines, source: str) -> _Header:
    # A field's value follows a colon, or fills the lines up to the next field.
    values: dict[str, list[str]] = {}
    places: dict[str, int] = {}
    name, number = "", 1
    for number, line in lines:
        if line == "@model":
            break
        if line.startswith("@"):
            name, _, line = (part.strip() for part in line.partition(":"))
            places[name] = number
        if line:
            values.setdefault(name, []).append(line)
    else:
        raise fault(source, number, "the header has no @model, so the file is cut off; export or copy it again")
    for name in ("@type", "@nr_states"):
        if len(values.get(name, ())) != 1:
            raise fault(source, places.get(name, number), f"the header needs {name} with one value; export it again")

    kind, value_type = values["@type"][0], values.get("@value_type", ["double"])[0]
    if kind.upper() not in MODEL_CLOCKS:
        raise not_a_chain(source, places["@type"], f"a model of type {kind}")
    if "@parameters" in values or value_type == "parametric":
        raise fault(
            source,
            places["@parameters" if "@parameters" in values else "@value_type"],
            "the model is parametric; give its parameters values and export it again",
        )
    size = whole_number(values["@nr_states"][0], source, places["@nr_states"], "a number of states")
    if size > MAX_CHAIN_STATES:
        raise fault(
            source, places["@nr_states"], f"the header declares {size} states, over the limit of {MAX_CHAIN_STATES:,}"
        )
    if size == 0:
        raise fault(source, places["@nr_states"], "the model has no states; a chain needs at least one")
    placeholders = (line.partition(":") for line in values.get("@placeholders", ()))
    return _Header(
        clock=MODEL_CLOCKS[kind.upper()],
        size=size,
        size_line=places["@nr_states"],
        exact=value_type.startswith("rational"),
        placeholders={name.strip(): value.strip() for name, _, value in placeholders},
    )


def _read_state(line: str, expected: int, source: str, number: int, header: _Header) -> tuple[list[str], float | None]:
    """The labels and the exit rate on a state's line."""
    words = _STATE_WORD.findall(line)
    if words[:2] != ["state", str(expected)]:
        raise fault(
            source,
            number,
            f"expected state {expected}, not {reprlib.repr(line)}; the file is cut off, or does not list every "
            "state in order",
        )
    names, exit_rate = [], None
    for word in words[2:]:
        if word.startswith("!") and not word.startswith("!["):
            exit_rate = real_number(header.placeholders.get(word[1:], word[1:]), source, number)
        elif not word.startswith(("[", "![")):
            names.append(word.strip('"'))
    return names, exit_rate


def _check_exit_rates(matrix: WrittenMatrix, exit_rates: dict[int, float], state_lines: list[int]) -> None:
    states, stated = np.array(list(exit_rates), dtype=np.intp), np.array(list(exit_rates.values()))
    upper_values = matrix.values if matrix.upper_values is None else matrix.upper_values
    least, most = (np.bincount(matrix.rows, values, matrix.size)[states] for values in (matrix.values, upper_values))
    six_digits = all(float(f"{value:.6g}") == value for value in np.union1d(stated, matrix.values))
    tolerance = _SIX_DIGIT_TOLERANCE if six_digits else _EXIT_RATE_TOLERANCE
    wrong = (stated < least * (1 - tolerance)) | (stated * (1 - tolerance) > most)
    if wrong.any():
        at = int(wrong.argmax())
        raise InputError(
            f"{matrix.source}: line {state_lines[states[at]]}: state {states[at]} has the exit rate "
            f"{stated[at]:.12g}, but its rates sum to {least[at]:.12g}; the file is cut off, or its writer dropped "
            "a transition, as PRISM does with repeated ones; export it again, from PRISM as .tra"
        )
