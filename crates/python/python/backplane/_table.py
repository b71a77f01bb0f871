"""The result of exploring a design space."""

from __future__ import annotations

import csv
import io
import operator
import re
from array import array
from collections.abc import Sequence
from typing import Any

from . import _native
from ._columns import Columns, framed

_NUMBER = re.compile(r"|-?[\d.].*")
_TRUTHS = {"true": True, "false": False}


def _numbers(cells: Sequence[str]) -> Sequence[float]:
    return array("d", (float(cell or "nan") for cell in cells))


def _choices(cells: Sequence[str]) -> Sequence[Any]:
    if all(map(_NUMBER.fullmatch, cells)):
        return _numbers(cells)
    return [_TRUTHS.get(cell, cell or None) for cell in cells]


class Table(Columns):
    """A row for each design: `row`, its choices, its metrics, `status`, `pareto` and `reason`."""

    def __init__(self, sweep: _native.Sweep) -> None:
        self._sweep = sweep
        header, *rows = csv.reader(io.StringIO(sweep.csv()))
        cells = iter(zip(*rows, strict=True))
        read: list[tuple[str | None, Sequence[Any]]] = [(None, list(map(int, next(cells))))]
        read += [(unit, _choices(next(cells))) for _, unit in sweep.choices()]
        read += [(unit, _numbers(next(cells))) for _, unit in sweep.metrics()]
        status, pareto, reason, *_ = cells
        read += [(None, status), (None, [cell == "1" for cell in pareto]), (None, reason)]

        units: dict[str, str | None] = {}
        self._values: dict[str, Sequence[Any]] = {}
        for name, (unit, values) in zip(header, read, strict=False):
            while name in units:
                name += "_"
            units[name], self._values[name] = unit, values
        super().__init__(units, len(rows))

    def _column(self, name: str) -> Sequence[Any]:
        return self._values[name][:]

    def parameters(self, row: int) -> dict[str, str]:
        """The choices of one design, as `Model.with_parameters` takes them."""
        return dict(self._sweep.settings(range(len(self))[operator.index(row)]))

    def to_csv(self) -> str:
        """The table that `backplane explore` writes."""
        return self._sweep.csv()

    def to_html(self) -> str:
        """One page that plots the designs and their Pareto front. It needs no network."""
        return self._sweep.html()

    def _repr_html_(self) -> str:
        return framed(self.to_html())

    def __repr__(self) -> str:
        return f"<backplane.Table: {len(self)} designs>"
