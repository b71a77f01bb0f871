"""What traces and tables share: named columns, their conversions, and pages in a notebook."""

from __future__ import annotations

import difflib
import html
import math
from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy.typing
    import pandas


class Columns(ABC):
    """Columns of one length, by name. `len` counts the rows, and iterating gives the names, as in pandas."""

    def __init__(self, units: dict[str, str | None], rows: int) -> None:
        self._units, self._rows = units, rows

    @abstractmethod
    def _column(self, name: str) -> Sequence[Any]:
        """A fresh `array` of doubles, or a list."""

    @property
    def columns(self) -> list[str]:
        """The names, in order."""
        return list(self._units)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one."""
        return {name: unit for name, unit in self._units.items() if unit}

    def __len__(self) -> int:
        return self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._units)

    def __contains__(self, name: object) -> bool:
        return name in self._units

    def __getitem__(self, name: str) -> Any:
        """A column as a NumPy array, or as a list where NumPy is not installed."""
        if name not in self._units:
            raise unknown(name, self._units)
        values = self._column(name)
        try:
            import numpy
        except ImportError:
            return list(values)
        is_text = not isinstance(values, array) and any(isinstance(value, str) for value in values)
        return numpy.asarray(values, dtype=object if is_text else None)

    def _ipython_key_completions_(self) -> list[str]:
        return self.columns

    def to_numpy(self) -> numpy.typing.NDArray[Any]:
        """A structured array, with a field for each column."""
        import numpy

        columns = {name: self[name] for name in self}
        records = numpy.empty(len(self), dtype=[(name, values.dtype) for name, values in columns.items()])
        for name, values in columns.items():
            records[name] = values
        return records

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame, with the units in `attrs["units"]`."""
        import pandas

        frame = pandas.DataFrame({name: self[name] for name in self})
        frame.attrs["units"] = self.units
        return frame


def typed(value: float, kind: str, labels: Sequence[str]) -> Any:
    """A number of the engine as the type of its variable. What has no value, such as an object yet to come, is NaN."""
    if kind == "real" or not math.isfinite(value):
        return value
    if kind == "enumeration":
        return labels[int(value)]
    return bool(value) if kind == "bool" else int(value)


def unknown(name: object, names: Iterable[str]) -> KeyError:
    near = difflib.get_close_matches(str(name), list(names), n=1)
    return KeyError(f"nothing is called `{name}`" + "".join(f"; did you mean `{one}`?" for one in near))


def framed(page: str) -> str:
    """A page inside a notebook, where neither can reach the other's styles and scripts."""
    style = "width: 100%; height: 560px; border: 0; resize: vertical"
    return f'<div><iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(page)}"></iframe></div>'
