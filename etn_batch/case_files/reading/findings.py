"""Everything to tell the user about their files, gathered so that it can be told at once."""

from dataclasses import dataclass, field, replace

from etn_batch.case.schema import Case, UnusedPart
from etn_batch.errors import Problem


@dataclass
class Findings:
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    unused: list[UnusedPart] = field(default_factory=list)

    def fault(self, place: str, message: str) -> None:
        self.problems.append(Problem(place, message))

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(Problem(place, message))

    def skip(self, place: str, kind: str, name: object, reason: str = "", at: str = "") -> None:
        """Name something that is not used, and that is no cause for a warning."""
        self.unused.append(UnusedPart(place, kind, " ".join(str(name)[:250].split()), reason, at))

    def added_to(self, case: Case) -> Case:
        return replace(
            case,
            warnings=tuple(dict.fromkeys((*case.warnings, *self.warnings))),
            unused=tuple(dict.fromkeys((*case.unused, *self.unused))),
        )
