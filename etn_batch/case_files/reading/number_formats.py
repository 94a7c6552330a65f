"""What a cell's number format says about its value."""

import re
from functools import lru_cache
from typing import Any

from etn_batch.case_files.reading.grid import Styled

# Quoted text, an escaped character, padding, a bracket such as [Red] or [$€-407], or one code.
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[\$([^]-]*)[^]]*]|\[[^]]*]|(General|.)', re.I | re.S)
# Beside the number the sign is its unit. In a remark such as "with 19% tax" it is not.
_PERCENT_AS_UNIT = re.compile(r"^[^\w\0]*%[\s+-]*\0|\0[\s.,)(\[]*%")


def with_format(number: Any, number_format: str) -> Any:
    """Both 0.25 in the format 0% and 25 in the format 0"%" show 25%, and mean it."""
    if divisor := _percent_divisor(number_format, number < 0):
        return Styled(number / divisor, percent=True)
    if len(number_format) > 1 and set(number_format) == {"0"}:
        return Styled(number, digits=len(number_format))
    return number


@lru_cache(maxsize=1024)
def _percent_divisor(number_format: str, negative: bool) -> int | None:
    """1 for a true percentage, 100 if the sign is only text, and None if it shows no percentage."""
    sections: list[list[tuple[str, str]]] = [[]]
    for *texts, code in _TOKEN.findall(number_format):
        if code == ";":
            sections.append([])
        else:
            sections[-1].append(("".join(texts), code))
    section = sections[negative and len(sections) > 1]
    if any(code == "%" for _, code in section):
        return 1
    # What the cell shows, with \0 for each digit.
    shown = "".join(
        "\0" if code.lower() in ("0", "#", "?", "general") else text + code
        for text, code in section
    )
    return 100 if _PERCENT_AS_UNIT.search(shown.replace("％", "%")) else None


def format_behind(number: float, shown: str, percentage: bool) -> str:
    """The format that shows `number` so. `percentage` is the type that an .ods file gives it."""
    if re.fullmatch(r"0\d+", shown):
        return "0" * len(shown)
    digits = re.search(r"\d(?:[\d.,'\s]*\d)?", shown) if "%" in shown or "％" in shown else None
    if not digits:
        return "0%" if percentage else ""

    def shows(value: float) -> bool:
        groups = re.split(r"\D+", digits[0])
        return any(
            abs(abs(value) * 10**decimals - int("".join(groups))) <= 0.51
            for decimals in (0, len(groups[-1]) * (len(groups) > 1))
        )

    # Programs differ in the type that they give, so it decides only where the text does not.
    scaled, as_it_is = shows(100 * number), shows(number)
    if scaled if scaled != as_it_is else percentage:
        return "0%"
    return f'"{shown[: digits.start()]}"0"{shown[digits.end() :]}"'
