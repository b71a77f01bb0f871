"""A run that is taken step by step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from . import _native
from ._columns import typed, unknown
from ._request import Time, Value, literal
from ._trace import Event


class Session:
    """A run that waits between steps. `session[name]` is the present value of a variable, in its declared unit."""

    def __init__(self, native: _native.Session) -> None:
        self._native = native
        headings, self._now = native.start()
        self._variables = {name: (at, kind, labels) for at, (name, _, kind, labels) in enumerate(headings)}

    @property
    def time(self) -> float:
        """In seconds."""
        return self._now[0]

    @property
    def values(self) -> dict[str, Any]:
        """The present value of every variable."""
        return {name: self[name] for name in self}

    @property
    def events(self) -> list[Event]:
        """The transitions and the fired `when`s of the last step."""
        return [Event(*event) for event in self._now[2]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __getitem__(self, name: str) -> Any:
        if name not in self._variables:
            raise unknown(name, self)
        at, kind, labels = self._variables[name]
        return typed(self._now[1][at], kind, labels)

    def set(self, name: str, value: Value) -> None:
        """Sets an input of the root, and takes the discrete steps that follow."""
        self._now = self._native.set(name, literal(value))

    def advance(self, duration: Time) -> None:
        """Lets time pass, and takes the discrete steps that are due at its end."""
        self._now = self._native.advance(literal(duration))

    def advance_to(self, time: Time) -> None:
        """As `advance`, up to a time."""
        self._now = self._native.advance_to(literal(time))

    def next_transition(self, within: Time) -> float | None:
        """The time of the next transition or `when`, if one comes that soon. The session stays where it is."""
        return self._native.next_transition(literal(within))

    def __repr__(self) -> str:
        return f"<backplane.Session at {self.time:g} s>"
