"""Loading a model, and what can be asked of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from . import _cluster, _native
from ._errors import Diagnostic, SimulationError, diagnostics, misuse, warn
from ._request import FilePath, Options, Recipe, Run, Time, Value, several, whole
from ._session import Session
from ._table import Table
from ._trace import Trace
from ._verification import Verification

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack


def load(
    path: FilePath | None = None,
    *,
    model: str | None = None,
    parameters: Mapping[str, Value] | None = None,
    lib: FilePath | Iterable[FilePath] = (),
    strict: bool = False,
) -> Model:
    """Reads a file, and checks its names, units and composition.

    `model` names the root, which is otherwise the last definition. A built-in one, or a class of a Modelica library
    in the folders `lib`, needs no file. With `strict`, an output that nothing reads is an error.
    """
    if path is None and model is None:
        raise TypeError("load() needs a path, or the name of a library's model")
    recipe = Recipe(None if path is None else os.fspath(path), None, model, several(lib), strict)
    loaded = Model(recipe.with_parameters(parameters or {}))
    warn(loaded.warnings)
    return loaded


def loads(
    text: str,
    *,
    name: FilePath = "model.bp",
    model: str | None = None,
    parameters: Mapping[str, Value] | None = None,
    lib: FilePath | Iterable[FilePath] = (),
    strict: bool = False,
) -> Model:
    """As `load`, from the text of a file called `name`. That decides the language, and where its `use`s lead."""
    loaded = Model(Recipe(os.fspath(name), text, model, several(lib), strict).with_parameters(parameters or {}))
    warn(loaded.warnings)
    return loaded


@dataclass(frozen=True)
class Size:
    """The size of a model, and of the equations of its initial modes."""

    parts: int
    variables: int
    equations: int
    states: int
    loops: int


class _Svg(str):
    def _repr_svg_(self) -> str:
        return str(self)


class Model:
    """A well-formed model, from `load` or `loads`. Nothing changes it, so threads may share one.

    Each method that runs it takes the keywords `interval`, `rtol`, `atol`, `solver`, `input` (a CSV file),
    `choose` ("first", "random" or the file of a plan) and `seed`. A time is in seconds, or a text such as "250 ms".
    """

    def __init__(self, recipe: Recipe) -> None:
        self._given, self._folder = recipe, os.getcwd()
        self._native = _native.Model(recipe)

    def _locate(self, path: FilePath) -> str:
        """Where a path leads that was given in the working directory of the time of loading."""
        return os.path.join("" if os.getcwd() == self._folder else self._folder, path)

    @property
    def _recipe(self) -> Recipe:
        return self._given.moved(self._locate)

    @property
    def name(self) -> str:
        """That of the root's definition."""
        return self._native.name()

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Those from loading it."""
        return diagnostics(self._native.warnings())

    def with_parameters(self, values: Mapping[str, Value] | None = None, /, **more: Value) -> Model:
        """A new model with other parameters, start values or undriven inputs, by their dotted paths.

        A number has the declared unit, and a text may have its own: `{"coil.L": "2 mH"}`.
        """
        changed, known = Model(self._recipe.with_parameters({**(values or {}), **more})), self.warnings
        warn(warning for warning in changed.warnings if warning not in known)
        return changed

    def check(self) -> Size:
        """Raises `ModelError` unless the equations of the initial modes can be solved, and start values exist."""
        return Size(*self._native.check())

    def equations(
        self, stage: Literal["flat", "reduced", "sorted"] = "flat", format: Literal["text", "json", "latex"] = "text"
    ) -> str:
        """The equations as mapped, after elimination and index reduction, or in the order of solving."""
        return self._native.equations(stage, format)

    def diagram(self, part: str = "") -> str:
        """The diagram of the root, or of the part at a dotted path, as SVG. A notebook shows it as a picture."""
        return _Svg(self._native.diagram(part))

    def simulate(
        self, stop: Time | None = None, *, variables: str | Iterable[str] = (), **options: Unpack[Options]
    ) -> Trace:
        """Runs it. `variables` are dotted paths, or patterns in which `*` is any text; the default is all."""
        native, error = self._native.simulate(Run.of(stop, options, variables))
        trace = Trace(native)
        warn(trace.warnings)
        if isinstance(error, SimulationError) and len(trace):
            error.trace = trace
        if error is not None:
            raise error
        return trace

    def session(self, *, variables: str | Iterable[str] = (), **options: Unpack[Options]) -> Session:
        """Starts a run that is taken step by step. It has no stop time."""
        return Session(_native.Session(self._native, Run.of(None, options, variables)))

    def verify(
        self, *formulas: str, stop: Time | None = None, max_states: int | None = None, **options: Unpack[Options]
    ) -> Verification:
        """Checks the formulas, or else each `require`: on all runs where that can be done exactly, or else on one."""
        native = _native.Model(replace(self._recipe, formulas=formulas)) if formulas else self._native
        if not native.property_count():
            raise misuse("there is nothing to verify; pass a formula, or write a `require` in the model")
        bound = None if max_states is None else whole("max_states", max_states, 1, 63)
        return Verification(native.verify(replace(Run.of(stop, options), max_states=bound)))

    def explore(
        self,
        *,
        sample: Literal["grid", "lhs", "random"] = "grid",
        samples: int | None = None,
        levels: int | None = None,
        jobs: int | None = None,
        client: Client | None = None,
        stop: Time | None = None,
        **options: Unpack[Options],
    ) -> Table:
        """Runs the designs that its choices allow, on `jobs` threads (one for each core) or on a Dask `client`.

        A grid takes `levels` values of each interval (5). The other methods draw `samples` rows (100) from `seed`.
        """
        if (samples if sample == "grid" else levels) is not None:
            raise misuse('`levels` is for sample="grid", and `samples` for sample="lhs" or "random"')
        if jobs is not None and client is not None:
            raise misuse("`jobs` is for a local sweep; with a `client`, the cluster decides the threads")
        if sample == "grid":
            count = whole("levels", 5 if levels is None else levels, 1, 32)
        else:
            count = whole("samples", 100 if samples is None else samples, 1, 32)
        study = _cluster.Study(self._recipe, Run.of(stop, options), sample, count)
        if client is None:
            sweep = study.open(threads=0 if jobs is None else whole("jobs", jobs, 1, 16))
        else:
            sweep = study.open(threads=1)
            _cluster.explore(client, study, sweep)
        sweep.finish()
        return Table(sweep)

    def _repr_svg_(self) -> str:
        return self._native.diagram("")

    def __repr__(self) -> str:
        return f"<backplane.Model {self.name}>"
