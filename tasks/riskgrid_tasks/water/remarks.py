"""What a laboratory's remark says of the result beside it."""

import re

_LOWER_LIMIT = r"(?:l?lo[dqr]|m[dqr]l|pql|[dqr]l)s?\b"
_TO_LOWER_LIMIT = rf"\W*(?:(?!upper)\w+\W+){{0,3}}(?:{_LOWER_LIMIT}|detect|quanti|report)"
_LESS = r"(?:[<≤＜]|(?<!not )\b(?:below|less than)|\bnot above)"

_BELOW = re.compile(
    rf"""^[<≤＜]
    | ^(?:uj?|lt|n\.?[ ]?[dn]\.?|{_LOWER_LIMIT})$  # the codes that agencies write
    | \b(?:bdl|bld|bql|no[nt][- ]detect)
    | ^(?:below|less[ ]than)\W*(?:\d|$)
    | (?-x:{_LESS})(?:{_TO_LOWER_LIMIT}|[ ](?:the[ ])?(?:limit|value))""",
    re.IGNORECASE | re.VERBOSE,
)
# A result above a lower limit is an ordinary measurement.
_ABOVE = re.compile(rf"^[>≥＞](?!{_TO_LOWER_LIMIT})|^above (?:the )?(?:upper|uloq)", re.IGNORECASE)


def censoring(remark: str) -> tuple[bool, bool]:
    """Whether the result is below its number, and whether it is above. Merely naming a limit says neither."""
    above = bool(_ABOVE.search(remark.strip()))
    return not above and bool(_BELOW.search(remark.strip())), above
