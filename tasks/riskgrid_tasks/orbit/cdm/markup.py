"""The XML form. A document type is refused outright, so no entity is ever declared, expanded or fetched."""

from dataclasses import dataclass, field
from xml.parsers import expat

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.cdm.fields import Field, from_comment

_MAX_DEPTH = 64


@dataclass(frozen=True)
class _Element:
    unit: str | None
    line: int
    text: list[str] = field(default_factory=list)


def xml_fields(text: str, source: str) -> list[Field]:
    parser = expat.ParserCreate("utf-8")
    fields: list[Field] = []
    open_elements: list[_Element] = []
    skipped = text[: len(text) - len(text.lstrip())].count("\n")

    def refuse(reason: str) -> None:
        raise InputError(f"{source}: line {skipped + parser.CurrentLineNumber}: {reason}")

    def begin(name: str, attributes: dict[str, str]) -> None:
        if len(open_elements) >= _MAX_DEPTH:
            refuse(f"is nested deeper than the limit of {_MAX_DEPTH} levels")
        open_elements.append(_Element(attributes.get("units"), skipped + parser.CurrentLineNumber))

    def end(name: str) -> None:
        element, key = open_elements.pop(), name.rpartition(":")[2].upper()
        content = "".join(element.text).strip()
        if key == "COMMENT":
            fields.extend(from_comment(content, element.line))
        elif content:
            fields.append(Field(key, content, element.unit, element.line))

    parser.StartDoctypeDeclHandler = lambda *_: refuse("has a DOCTYPE, which could declare entities; remove it")
    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.CharacterDataHandler = lambda content: open_elements[-1].text.append(content)
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        reason = expat.errors.messages[error.code]
        raise InputError(f"{source}: line {skipped + error.lineno}: the XML is cut off or damaged: {reason}") from None
    return fields
