"""Storm's explicit `.tra` and `.lab` files, which share only their suffixes with PRISM's."""

from __future__ import annotations

import reprlib

import numpy as np

from riskgrid.errors import suggestion
from riskgrid_tasks.markov.formats.entries import Entries, content_lines, fault, last_line, not_a_chain, split_words
from riskgrid_tasks.markov.formats.label_sets import labelled_state
from riskgrid_tasks.markov.formats.written import Clock, Indices, WrittenMatrix, unfinished_line

MODEL_WORDS = ("dtmc", "ctmc", "mdp", "ctmdp", "pomdp", "ma", "smg")
_CLOCKS: dict[str, Clock] = {"dtmc": "discrete", "ctmc": "continuous"}


def read_storm_transitions(text: str, source: str) -> WrittenMatrix:
    lines = content_lines(text, "#")
    number, kind = next(lines, (1, ""))
    if kind.casefold() not in _CLOCKS:
        raise not_a_chain(source, number, f"a model of type {kind.upper()}")
    entries = Entries(source, None)
    value = ""
    for number, line in lines:
        words = split_words(line)
        if len(words) != 3:
            raise fault(
                source,
                number,
                f"expected a source, a target and a value, not {reprlib.repr(line)}; the line is cut off or damaged",
            )
        value = words[2]
        entries.add(entries.state(words[0], number), entries.state(words[1], number), value, number)
    matrix = entries.matrix(clock=_CLOCKS[kind.casefold()], tool="Storm", open_end=entries.ends_openly(text, value))
    # With no counts in the header, states that are entered but never listed are the only sign of a cut.
    if (last_source := int(matrix.rows.max())) < matrix.size - 1:
        raise fault(
            source,
            number,
            f"the file ends at state {last_source}, but transitions lead to state {matrix.size - 1}, so it looks "
            f'cut off; copy it again, or, if that state absorbs, add the line "{matrix.size - 1} {matrix.size - 1} 1"',
        )
    return matrix


def read_storm_labels(text: str, source: str, matrix: WrittenMatrix) -> dict[str, Indices]:
    lines = content_lines(text, "//")
    number, _ = next(lines)
    states: dict[str, list[int]] = {}
    for number, line in lines:  # noqa: B007 (the message below names the last line)
        if line == "#END":
            break
        states.update({name: [] for name in line.split()})
    else:
        raise fault(source, number, "#DECLARATION has no #END, so the file is cut off; export or copy it again")
    unfinished = last_line(text)
    for number, line in lines:
        word, *names = line.split()
        state = labelled_state(word, source, number, matrix)
        if number == unfinished and not names:
            raise unfinished_line(source, number, "its last state has no label")
        for name in names:
            if name not in states:
                raise fault(
                    source, number, f"the label {reprlib.repr(name)} is not declared; {suggestion(name, states)}"
                )
            states[name].append(state)
    return {name: np.unique(np.array(found, dtype=np.intp)) for name, found in states.items()}
