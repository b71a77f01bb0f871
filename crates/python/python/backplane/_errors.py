"""Diagnostics, and the exceptions and warnings that carry them."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from . import _native

if TYPE_CHECKING:
    from ._trace import Trace


@dataclass(frozen=True)
class Label:
    """A stretch of a file, and what a diagnostic says about it. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    end_line: int
    end_column: int
    message: str


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. It prints with an excerpt of the source. Match on `code`, since wording may change."""

    severity: Literal["error", "warning"]
    code: str
    message: str
    instance: str = ""
    labels: tuple[Label, ...] = ()
    notes: tuple[str, ...] = ()
    hint: str | None = None
    _text: str = field(default="", repr=False, compare=False)

    def __str__(self) -> str:
        return self._text or f"{self.severity}[{self.code}]: {self.message}"


class Error(Exception):
    """A failure, with the `diagnostics` of the stage that failed."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.diagnostics,)


class ModelError(Error):
    """The model is ill-formed, or its equations cannot be solved."""


class UsageError(Error, ValueError):
    """An option, a name or a file that the caller gave is wrong."""


class SimulationError(Error):
    """The simulation could not go on. From `Model.simulate`, `trace` has the rows up to the failure, if any."""

    trace: Trace | None = None


class ModelWarning(UserWarning):
    """Something doubtful that does not stop the work."""


def explain(code: str) -> str:
    """The rule behind the code of a diagnostic, with an example and its mend."""
    return _native.explain(code)


def diagnostics(found: _native.Diagnostics) -> tuple[Diagnostic, ...]:
    def one(entry: dict[str, Any], text: str) -> Diagnostic:
        labels = tuple(Label(*(label[key.name] for key in fields(Label))) for label in entry["labels"])
        severity, code, message, instance = (entry[key] for key in ("severity", "code", "message", "instance"))
        return Diagnostic(severity, code, message, instance, labels, tuple(entry["notes"]), entry["hint"], text)

    document, texts = found
    return tuple(map(one, json.loads(document)["diagnostics"], texts))


def exception(name: str, found: _native.Diagnostics) -> Error:
    """What the extension module raises."""
    classes = {kind.__name__: kind for kind in (ModelError, UsageError, SimulationError)}
    return classes[name](diagnostics(found))


def misuse(message: str) -> UsageError:
    return UsageError([Diagnostic("error", "usage", message)])


def warn(found: Iterable[Diagnostic]) -> None:
    """Blames the caller of the function that calls this."""
    for diagnostic in found:
        warnings.warn(str(diagnostic), ModelWarning, stacklevel=3)
