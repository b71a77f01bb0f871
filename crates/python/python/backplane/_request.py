"""What a caller asks for, checked and in the form that the extension module reads."""

from __future__ import annotations

import numbers
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypedDict

from ._errors import misuse

FilePath: TypeAlias = str | os.PathLike[str]
Value: TypeAlias = float | bool | str
Time: TypeAlias = float | str


class Options(TypedDict, total=False):
    """The keywords of any run. What is left out comes from the model's `experiment`, or has its default."""

    interval: Time | None
    rtol: float | None
    atol: float | None
    solver: Literal["auto", "exact", "tsit45", "esdirk34", "tr-bdf2", "bdf", "euler", "rk4"]
    input: FilePath | None
    choose: Literal["first", "random"] | FilePath
    seed: int


def literal(value: object) -> str:
    """A value as a model would have it."""
    item = getattr(value, "item", None)  # NumPy's scalars
    value = item() if item else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (str, numbers.Integral)):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)).removesuffix(".0")
    raise TypeError(f"expected a number, a bool or a text such as '2 ms', but got {type(value).__name__}")


def whole(name: str, value: int, least: int, bits: int) -> int:
    if not least <= operator.index(value) < 2**bits:
        raise misuse(f"`{name}` must be from {least} to {2**bits - 1}, but is {value}")
    return value


def several(given: FilePath | Iterable[FilePath]) -> tuple[str, ...]:
    """One name or path stands for a list of one."""
    if isinstance(given, (str, os.PathLike)):
        return (os.fspath(given),)
    return tuple(os.fspath(one) for one in given)


@dataclass(frozen=True)
class Recipe:
    """How to load a model. With a `text`, `path` is what that is called."""

    path: str | None
    text: str | None
    model: str | None
    libraries: tuple[str, ...]
    strict: bool
    parameters: tuple[tuple[str, str], ...] = ()
    formulas: tuple[str, ...] = ()

    def with_parameters(self, values: Mapping[str, Value]) -> Recipe:
        added = {name: literal(value) for name, value in values.items()}
        return replace(self, parameters=tuple((dict(self.parameters) | added).items()))

    def moved(self, move: Callable[[str], str]) -> Recipe:
        return replace(self, path=self.path and move(self.path), libraries=tuple(map(move, self.libraries)))


@dataclass(frozen=True)
class Run:
    """How to run a model."""

    stop: str | None
    interval: str | None
    rtol: float | None
    atol: float | None
    solver: str
    input: str | None
    random: bool
    plan: str | None
    seed: int
    variables: tuple[str, ...]
    max_states: int | None = None

    @staticmethod
    def of(stop: Time | None, options: Options, variables: str | Iterable[str] = ()) -> Run:
        for name in sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"unexpected keyword argument {name!r}; a run takes {', '.join(Options.__annotations__)}")
        interval, table, choose = options.get("interval"), options.get("input"), options.get("choose", "first")
        return Run(
            stop=None if stop is None else literal(stop),
            interval=None if interval is None else literal(interval),
            rtol=options.get("rtol"),
            atol=options.get("atol"),
            solver=options.get("solver", "auto"),
            input=None if table is None else os.fspath(table),
            random=choose == "random",
            plan=None if choose in ("first", "random") else os.fspath(choose),
            seed=whole("seed", options.get("seed", 0), 0, 64),
            variables=several(variables),
        )

    def files(self) -> list[str]:
        return [path for path in (self.input, self.plan) if path]

    def moved(self, move: Callable[[str], str]) -> Run:
        return replace(self, input=self.input and move(self.input), plan=self.plan and move(self.plan))
