"""Refuse TOML that is nested too deeply, on which the parser's memory grows with the square."""

import re

from etn_batch.errors import InputError

DEEPEST = 16
# Quoted text and comments are matched whole, so that only the signs outside them count.
_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+"
    r"|(?P<sign>[\[\]{}.,=\n])",
    re.DOTALL,
)


def refuse_deep_nesting(name: str, text: str) -> None:
    dots = brackets = 0
    for token in _TOKEN.finditer(text):
        if not (sign := token["sign"]):
            continue
        dots = dots + 1 if sign == "." else 0
        brackets = max(brackets + (sign in "[{") - (sign in "]}"), 0)
        if max(dots, brackets) > DEEPEST:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError.at(
                f"{name}, line {line}",
                f"this key has more than {DEEPEST} dots. Correct it, or put it in quotation marks."
                if dots
                else f"more than {DEEPEST} brackets are open here. Close those that are too many.",
            )
