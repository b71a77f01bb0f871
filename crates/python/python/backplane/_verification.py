"""What verification found."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from . import _native
from ._columns import framed
from ._errors import diagnostics
from ._trace import Trace

Outcome: TypeAlias = Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class Verdict:
    """The answer for one property. It is true if that holds; with the `basis` "one-run", that is no proof."""

    name: str | None
    formula: str
    outcome: Outcome
    basis: Literal["all-runs", "one-run"]
    reason: str | None
    """Why it is undecided."""
    margin: float | None
    """On one run, the gap between the sides of the deciding relation, in SI units."""
    time: float | None
    """When the counterexample or the witness settles it."""
    trace: Trace | None
    """The counterexample or the witness."""

    def __bool__(self) -> bool:
        return self.outcome == "holds"


def _verdict(entry: dict[str, Any], trace: Trace | None) -> Verdict:
    name, formula, outcome, basis, reason = (entry[key] for key in ("name", "formula", "outcome", "basis", "reason"))
    margin, scenario = entry["margin"] or {}, entry["scenario"] or {}
    return Verdict(name, formula, outcome, basis, reason, margin.get("value"), scenario.get("time"), trace)


class Verification:
    """The `verdicts`, and the worst `outcome`. It is true if all hold, and prints as the command prints it.

    `error` is the diagnostic of a failure that some run meets, and `error_trace` such a run.
    """

    def __init__(self, native: _native.Verification) -> None:
        self._native = native
        document, found = json.loads(native.json()), diagnostics(native.diagnostics())
        traces = {at: Trace(trace) for at, trace in native.traces().items()}
        self.outcome: Outcome = document["outcome"]
        self.verdicts = tuple(_verdict(entry, traces.get(at)) for at, entry in enumerate(document["verdicts"]))
        self.error = next((one for one in found if one.severity == "error"), None)
        self.error_trace = traces.get(len(self.verdicts))
        self.warnings = tuple(one for one in found if one.severity == "warning")

    def __bool__(self) -> bool:
        return self.outcome == "holds"

    def to_html(self) -> str:
        """One page on which each counterexample can be followed in plots and in the diagram."""
        return self._native.html()

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def __repr__(self) -> str:
        return self._native.text().rstrip()
