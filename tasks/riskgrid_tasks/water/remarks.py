"""What a laboratory's remark says of the result beside it."""

import re

_LOWER_CODE = r"(?:l?lo[dqr]|m[dqr]l|pql|[dqr]l)s?\b"
_LIMIT_KIND = r"(?:detect|quanti|report)\w*"
_UPPER = r"(?:upper|ulo[dq]|max|highest|top\b)"
# The words between a comparison and its limit. Those elsewhere in a remark may be about anything.
_ON_TO = rf"\W*(?:(?!{_UPPER})\w+\W+){{0,4}}"
_LOWER_LIMIT = rf"{_ON_TO}(?:{_LOWER_CODE}|{_LIMIT_KIND} (?:limit|level)|limit of {_LIMIT_KIND}|detection$)"
_LESS = r"(?:[<≤＜]|(?<!not )\b(?:below|less than|lower than)|\bnot above)"

_BELOW = re.compile(
    rf"""^[<≤＜]
    | ^(?:uj?|lt|n\.?[ ]?[dn]\.?|{_LOWER_CODE})$  # the codes that agencies write
    | \b(?:bdl|bld|bql|no[nt][- ]detect)
    | ^(?:below|less[ ]than)\W*(?:\d|$)
    | (?-x:{_LESS})(?:{_ON_TO}(?:{_LOWER_CODE}|{_LIMIT_KIND})|[ ](?:the[ ])?(?:limit|value))
    | (?-x:(?<!not )\bunder\b{_LOWER_LIMIT})""",
    re.IGNORECASE | re.VERBOSE,
)
# A result above a lower limit is an ordinary measurement. In doubt, ">" censors: capping a high value is unsafe.
_ABOVE = re.compile(
    rf"""^[>≥＞](?-x:(?!{_LOWER_LIMIT})|.*\b(?:{_UPPER}|range))
    | ^gt$ | ^tntc\b | too[ ]numerous | ^over-?range
    | ^(?:above|over|greater[ ]than|more[ ]than)\b(?:\W*(?:\d|$)|{_ON_TO}(?:{_UPPER}|range))""",
    re.IGNORECASE | re.VERBOSE,
)


def censoring(remark: str) -> tuple[bool, bool]:
    """Whether the result is below its number, and whether it is above. Merely naming a limit says neither."""
    above = bool(_ABOVE.search(remark.strip()))
    return not above and bool(_BELOW.search(remark.strip())), above
