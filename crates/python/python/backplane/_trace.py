"""The result of one run."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import _native
from ._columns import Columns, framed, typed
from ._errors import Diagnostic, diagnostics


@dataclass(frozen=True)
class Event:
    """A transition of the part at the path `source`, or a `when` that fired, which has no states."""

    time: float
    source: str
    from_state: str | None
    to_state: str | None


class Trace(Columns):
    """`time` in seconds, then each variable in its declared unit. Where values jump, two rows have one time."""

    def __init__(self, native: _native.Trace) -> None:
        self._native = native
        headings: list[_native.Heading] = [("time", "s", "real", []), *native.headings()]
        self._types = {name: (kind, labels) for name, _, kind, labels in headings}
        super().__init__({name: unit for name, unit, _, _ in headings}, native.rows())

    def _column(self, name: str) -> Sequence[Any]:
        values, (kind, labels) = array("d", self._native.values(name)), self._types[name]
        return values if kind == "real" else [typed(value, kind, labels) for value in values]

    @property
    def events(self) -> list[Event]:
        """The transitions and the fired `when`s, in order."""
        return [Event(*event) for event in self._native.events()]

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Those of the run."""
        return diagnostics(self._native.warnings())

    def to_html(self) -> str:
        """One page with the diagrams, the plots and the equations. It needs no network."""
        return self._native.html(plots_only=False)

    def _repr_html_(self) -> str:
        return framed(self._native.html(plots_only=True))

    def __repr__(self) -> str:
        return f"<backplane.Trace: {len(self)} rows, {len(self.columns)} columns>"
