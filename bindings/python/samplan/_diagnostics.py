"""Errors and warnings."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._native import Fields, Warned


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning.

    `code` is a stable identifier, `message` says what is wrong, and `help` says how to fix it. `line` and `column` are
    the position, counted from 1. It is in the plan, unless `file` names a file that the plan includes.
    """

    code: str
    message: str
    help: str
    line: int | None = None
    column: int | None = None
    file: str | None = None

    @property
    def is_error(self) -> bool:
        """True for an error, which stops the run, and False for a warning."""
        return self.code.startswith("E")


class PlanError(Exception):
    """Raised when a plan cannot be read, checked, run or verified. The message shows where in the plan each error is.

    `diagnostics` lists the errors, and any warnings that were found before samplan stopped.
    """

    def __init__(self, text: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(text)
        self.diagnostics: list[Diagnostic] = list(diagnostics)

    def _render_traceback_(self) -> list[str]:
        """IPython shows this instead of a traceback, because the error is in the plan and not in the Python code."""
        return [f"PlanError: {self}"]


class PlanWarning(UserWarning):
    """Warns that a choice in the plan is allowed but unwise, or that a result may be unreliable.

    `diagnostic` holds the warning's code, message, advice and position.
    """

    def __init__(self, text: str, diagnostic: Diagnostic | None = None) -> None:
        super().__init__(text)
        self.diagnostic: Diagnostic | None = diagnostic


def fault(text: str, diagnostics: list[Fields]) -> PlanError:
    return PlanError(text, [Diagnostic(**fields) for fields in diagnostics])


def warn(given: list[Warned]) -> list[Diagnostic]:
    """Issues each warning from the caller's line. Repeats are shown too, because a warning applies to every run."""
    frame: FrameType = sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    diagnostics = [Diagnostic(**warned["fields"]) for warned in given]
    for warned, diagnostic in zip(given, diagnostics, strict=True):
        module = str(frame.f_globals.get("__name__"))
        warning = PlanWarning(warned["text"], diagnostic)
        warnings.warn_explicit(warning, PlanWarning, frame.f_code.co_filename, frame.f_lineno, module)
    return diagnostics
