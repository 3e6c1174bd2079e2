"""PRISM's explicit files: `.tra` (by entries or by rows), `.lab`, `.sta`, and `.pexp`, which joins them."""

from __future__ import annotations

import re
import reprlib
from dataclasses import dataclass, replace

import numpy as np

from riskgrid_tasks.markov.formats.entries import (
    MODEL_CLOCKS,
    Entries,
    check_count,
    content_lines,
    fault,
    last_line,
    not_a_chain,
    split_words,
    whole_number,
)
from riskgrid_tasks.markov.formats.label_sets import labelled_state
from riskgrid_tasks.markov.formats.written import Indices, WrittenMatrix, check_size

_HEADING = re.compile(
    r"^[ \t]*#[ \t]*(Transitions(?:[ \t]*\((\w+)\))?|States|Labels|Observations"
    r"|Reward structure\b.*|State rewards|Transition rewards)[ \t]*$",
    re.MULTILINE,
)
_DECLARATION = re.compile(r'([0-9]{1,9})[ \t]*=[ \t]*"([^"]*)"')
_ACTION = re.compile(r"[^\W\d]\S*|\[\w*\]")


@dataclass(frozen=True)
class _Section:
    text: str
    first_line: int
    kind: str | None = None


def read_prism(text: str, source: str) -> WrittenMatrix:
    sections = _sections(text, source)
    matrix = _read_transitions(sections["Transitions"], source)
    if states := sections.get("States"):
        check_prism_states(states.text, source, matrix, states.first_line)
    if labels := sections.get("Labels"):
        return replace(matrix, labels=read_prism_labels(labels.text, source, matrix, labels.first_line))
    return matrix


def _sections(text: str, source: str) -> dict[str, _Section]:
    """The parts of a `.pexp` by heading. Older `.tra` files have no heading."""
    headings = list(_HEADING.finditer(text))
    starts = [heading.start() for heading in headings] + [len(text)]
    opening = text[: starts[0]]
    sections = {"Transitions": _Section(opening, 1)} if any(content_lines(opening, "#")) else {}
    line = last_line(opening)
    for heading, end in zip(headings, starts[1:], strict=True):
        name = "Transitions" if heading[1].startswith("Transitions") else heading[1]
        if name in sections and name in ("Transitions", "States", "Labels"):
            raise fault(source, line, f"a second {name} section begins; keep one model a file")
        sections[name] = _Section(text[heading.start() : end], line, heading[2])
        line += sections[name].text.count("\n")
    if "Transitions" not in sections:
        raise fault(source, 1, "holds no transitions; give the model's .tra or .pexp file")
    return sections


def _read_transitions(section: _Section, source: str) -> WrittenMatrix:
    if section.kind and section.kind.upper() not in MODEL_CLOCKS:
        raise not_a_chain(source, section.first_line, f"a model of type {section.kind}")
    lines = content_lines(section.text, "#", section.first_line)
    header_line, header = next(lines, (section.first_line, ""))
    size, declared = _read_header(header, source, header_line)

    entries = Entries(source, size)
    initial, value = [], ""
    for number, line in lines:
        words = split_words(line)
        if len(words) == 3 and words[0] == words[2] == "-":
            initial.append(entries.state(words[1], number))
        elif len(words) == 1 or ":" in words[1]:
            row = entries.state(words[0], number)
            for word in words[1:]:
                value, _, target = word.partition(":")
                entries.add(row, entries.state(target.partition(":")[0], number), value, number)
        elif len(words) == 3 or (len(words) == 4 and _ACTION.fullmatch(words[3])):
            value = words[2]
            entries.add(entries.state(words[0], number), entries.state(words[1], number), value, number)
        else:
            raise fault(
                source,
                number,
                f"expected a source, a target, a value and perhaps an action's name, not {reprlib.repr(line)}; "
                "the line is cut off or damaged",
            )
    check_count(source, header_line, declared, len(entries), "transitions")
    matrix = entries.matrix(
        clock=MODEL_CLOCKS[section.kind.upper()] if section.kind else None,
        tool="PRISM",
        open_end=entries.ends_openly(section.text, value, section.first_line),
    )
    return replace(matrix, labels={"init": np.unique(initial)}) if initial else matrix


def _read_header(header: str, source: str, line: int) -> tuple[int, int]:
    words = header.split()
    if not 2 <= len(words) <= 4 or not all(word.isdecimal() for word in words):
        raise fault(
            source,
            line,
            f"expected the numbers of states and transitions, not {reprlib.repr(header)}; the file is cut off, or "
            "is none of PRISM's .tra or .pexp, Storm's .tra or DRN, Matrix Market and .npz",
        )
    if len(words) > 2:
        kind = "an MDP (its header has three numbers)" if len(words) == 3 else "a POMDP (its header has four numbers)"
        raise not_a_chain(source, line, kind)
    size, declared = (whole_number(word, source, line, "a count") for word in words)
    check_size(size, declared, f"{source}: line {line}")
    return size, declared


def read_prism_labels(text: str, source: str, matrix: WrittenMatrix, first_line: int = 1) -> dict[str, Indices]:
    lines = content_lines(text, "#", first_line)
    number, header = next(lines, (first_line, ""))
    declared = _DECLARATION.findall(header)
    if not declared or _DECLARATION.sub("", header).strip():
        raise fault(
            source,
            number,
            f'expected labels such as 0="init" 1="down", not {reprlib.repr(header)}; '
            "the file is cut off, or is not a .lab file",
        )
    names = {int(key): name for key, name in declared}
    states: dict[str, list[int]] = {name: [] for name in names.values()}
    if len(states) != len(declared):
        raise fault(source, number, "a label's number or name is declared twice; declare each once")
    for number, line in lines:
        word, colon, keys = line.partition(":")
        if not colon or not keys:
            raise fault(
                source, number, f'expected "state: labels", not {reprlib.repr(line)}; the line is cut off or damaged'
            )
        state = labelled_state(word.strip(), source, number, matrix)
        for key in keys.split():
            name = names.get(whole_number(key, source, number, "a label's number"))
            if name is None:
                raise fault(source, number, f"label {key} is not declared; add it to the first line")
            states[name].append(state)
    return {name: np.unique(np.array(found, dtype=np.intp)) for name, found in states.items()}


def check_prism_states(text: str, source: str, matrix: WrittenMatrix, first_line: int = 1) -> None:
    """The variables' values are not used, but their number shows a cut, or files of different exports."""
    listed = max(sum(1 for _ in content_lines(text, "#")) - 1, 0)
    if listed != matrix.size:
        raise fault(
            source,
            first_line,
            f"lists {listed} states, but the transitions in {matrix.source} have {matrix.size}; it is cut off or "
            "comes from another model, so export the model's files again together",
        )
