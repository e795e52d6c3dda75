"""The package's exceptions."""

from typing import Any


class InputError(ValueError):
    """Bad input, with its `cause`, and its `file` and `line` if it came from a file."""

    def __init__(self, cause: str, file: str = "", line: int = 0) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line if file else 0

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return f"{place}: {self.cause}" if place else self.cause


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during tuning. `result` is the `Result` of the best controller verified until then."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return "tuning was interrupted; the best controller so far is in this exception's `result`"


class TuningError(RuntimeError):
    """`hinfstruct` or `mixsyn` found no stabilising controller. Its `Result` is in `result`."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return " ".join([f"the best loop found is {self.result.status}.", *self.result.warnings])
