"""Print users' text as it is: nothing in it is markup, an emoji code or a control sequence."""

import os
import re
import sys
from collections.abc import Iterable

from rich.console import Console
from rich.text import Text

from etn_batch.errors import Problem
from etn_batch.file_system_text import readable

# After this many, further problems of one kind teach nothing.
MOST_LISTED = 500


def plain(text: object, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", readable(str(text))), style)


def console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        # Cron's locale says ASCII for want of a setting, and its logs and mail are read as UTF-8.
        unset = stream.encoding == "ascii" and "PYTHONIOENCODING" not in os.environ
        stream.reconfigure(encoding="utf-8" if unset else None, errors="backslashreplace")
    # Logs and pipes have no right edge, so tables are not squeezed there.
    return Console(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        width=None if stream.isatty() else 400,
    )


def say(text: object, style: str = "", stderr: bool = False) -> None:
    console(stderr).print(plain(text, style), soft_wrap=True)


def list_problems(
    problems: Iterable[Problem], prefix: str = "", style: str = "", stderr: bool = True
) -> None:
    problems = list(problems)
    lines = [f"{prefix}{problem}" for problem in problems[:MOST_LISTED]]
    if len(problems) > MOST_LISTED:
        lines.append(f"… and {len(problems) - MOST_LISTED:,} more.")
    if lines:
        say("\n".join(lines), style, stderr)
