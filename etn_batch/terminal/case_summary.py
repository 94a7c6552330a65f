"""Print what was understood of a case."""

from etn_batch.case.schema import Case
from etn_batch.case.summary import summary_lines
from etn_batch.terminal.console import say


def show_case(case: Case) -> None:
    for line in summary_lines(case):
        say(line)
