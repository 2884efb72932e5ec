"""The one exception that means "the input is wrong", as opposed to "the program is"."""

from collections.abc import Iterable

MAX_FAULTS_SHOWN = 30


class InputError(ValueError):
    """Bad input. Each of `faults` names a place, what is wrong there, and the remedy."""

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults: tuple[str, ...] = (faults,) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = list(self.faults[:MAX_FAULTS_SHOWN])
        if len(self.faults) > MAX_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - MAX_FAULTS_SHOWN} more.")
        return "\n".join(lines)
