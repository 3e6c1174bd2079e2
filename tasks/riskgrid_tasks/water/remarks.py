"""What a laboratory's remark says of the result beside it."""

import re

_LOWER_LIMIT = r"(?:l?lo[dqr]|m[dqr]l|pql|[dqr]l)s?\b"
_LIMIT_KIND = r"(?:detect|quanti|report)\w*"
_FEW_WORDS = r"\W*(?:\w+\W+){0,4}"
_LESS = r"(?:[<≤＜]|(?<!not )\b(?:below|under|less than|lower than)|\bnot above)"
_MORE = r"(?:[>≥＞]|above\b|over\b|greater than\b|more than\b)"

_BELOW = re.compile(
    rf"""^[<≤＜]
    | ^(?:uj?|lt|n\.?[ ]?[dn]\.?|{_LOWER_LIMIT})$  # the codes that agencies write
    | \b(?:bdl|bld|bql|no[nt][- ]detect)
    | ^(?:below|less[ ]than)\W*(?:\d|$)
    | (?-x:{_LESS})(?:{_FEW_WORDS}(?:{_LOWER_LIMIT}|{_LIMIT_KIND})|[ ](?:the[ ])?(?:limit|value))""",
    re.IGNORECASE | re.VERBOSE,
)
_ABOVE = re.compile(
    rf"^[>≥＞]|^gt$|^tntc\b|too numerous|^over-?range|^{_MORE}(?:\W*(?:\d|$)|{_FEW_WORDS}(?:upper|ulo[dq]|max|range))",
    re.IGNORECASE,
)
_NAMES_UPPER_LIMIT = re.compile(r"\b(?:upper|ulo[dq]|max|highest|top\b)", re.IGNORECASE)
_ABOVE_A_LIMIT = re.compile(
    rf"{_MORE}{_FEW_WORDS}(?:{_LOWER_LIMIT}|{_LIMIT_KIND} (?:limit|level)|limit of {_LIMIT_KIND}|detection$)",
    re.IGNORECASE,
)


def censoring(remark: str) -> tuple[bool, bool]:
    """Whether the result is below its number, and whether it is above. Merely naming a limit says neither."""
    remark = remark.strip()
    names_upper = bool(_NAMES_UPPER_LIMIT.search(remark))
    # A result above a lower limit is an ordinary measurement. In doubt, ">" censors: capping a high value is unsafe.
    if _ABOVE.search(remark):
        return False, names_upper or "range" in remark.lower() or not _ABOVE_A_LIMIT.match(remark)
    return bool(_BELOW.search(remark)) and not names_upper, False
