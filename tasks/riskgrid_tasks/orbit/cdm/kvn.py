"""The KVN form: one `KEY = value [unit]` a line."""

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.cdm.fields import Field, from_comment, with_unit


def kvn_fields(text: str, source: str) -> list[Field]:
    fields, lines = [], text.split("\n")
    for number, line in enumerate(map(str.strip, lines), 1):
        key, equals, written = line.partition("=")
        if line[:7].upper() == "COMMENT":
            fields += from_comment(line[7:].lstrip(" \t="), number)
        elif equals:
            fields.append(with_unit(key.strip().upper(), written, number))
    # A number cut short is still a number, but it has lost the unit that the line before it has.
    if len(fields) > 1 and fields[-1].line == len(lines) and fields[-1].key.startswith("CNDOT_"):
        before, last = fields[-2:]
        if before.unit and not last.unit:
            raise InputError(f"{source}: line {last.line}: {last.key} ends the file with no unit; it seems cut off")
    return fields
