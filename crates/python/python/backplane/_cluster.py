"""A sweep on a Dask cluster: the model travels with its files, and batches of rows come back as CSV."""

from __future__ import annotations

import hashlib
import os
import pickle
import tempfile
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from . import _native
from ._errors import ModelWarning, misuse
from ._request import Recipe, Run

if TYPE_CHECKING:
    from distributed import Client

# Small batches even out the load, and little is lost with a worker. Large ones spare the scheduler.
_BATCHES_PER_THREAD = 16
_LARGEST_BATCH = 2000
# The sweeps whose compiled structures a worker's thread keeps.
_MOST_KEPT = 4


@dataclass(frozen=True)
class Study:
    """All that decides the rows of a sweep and their results, but for the files."""

    recipe: Recipe
    run: Run
    sample: str
    count: int

    def open(self, threads: int) -> _native.Sweep:
        return _native.Sweep(self.recipe, self.run, self.sample, self.count, threads)

    def files(self, choices: dict[str, str]) -> list[Path]:
        """Those that one design is read from."""
        return _native.Model(self.recipe.with_parameters(choices)).files()


def _portable(path: str | Path) -> str:
    """The absolute path without its root, so that a copy of the files can stand in any folder."""
    return "/".join(Path(os.path.abspath(path)).parts[1:]) or "."


def _pack(study: Study, files: set[Path]) -> bytes:
    listed = filter(os.path.exists, os.environ.get("MODELICAPATH", "").split(os.pathsep))
    recipe = replace(study.recipe, libraries=(*study.recipe.libraries, *listed))
    study = replace(study, recipe=recipe.moved(_portable), run=study.run.moved(_portable))
    return pickle.dumps((_native.VERSION, study, {_portable(path): path.read_bytes() for path in sorted(files)}))


class _Copy:
    """A study on a worker, with its files in a folder that lasts as long as this does."""

    def __init__(self, parcel: bytes, scratch: str) -> None:
        version, study, self._files = pickle.loads(parcel)
        if version != _native.VERSION:
            raise misuse(f"a worker has Backplane {_native.VERSION}, and the client has {version}")
        self._folder = tempfile.TemporaryDirectory(prefix="backplane-", dir=scratch)
        self._root = Path(self._folder.name).absolute()
        for name, content in self._files.items():
            (self._root / name).parent.mkdir(parents=True, exist_ok=True)
            (self._root / name).write_bytes(content)
        study = replace(study, recipe=study.recipe.moved(self._place), run=study.run.moved(self._place))
        for library in study.recipe.libraries:
            if not os.path.exists(library):
                os.makedirs(library)
        self.sweep: _native.Sweep = study.open(threads=1)

    def _place(self, name: str) -> str:
        return str(self._root / name)

    def check_files(self) -> None:
        """A file that a model names by an absolute path is the worker's own, and may be another than the client's."""
        for path in self.sweep.files():
            if not path.is_relative_to(self._root) and path.read_bytes() != self._files.get(_portable(path)):
                raise misuse(
                    f"`{path}` on a worker is not the client's; name it by a relative path, so that it travels"
                )


class _Kept(threading.local):
    def __init__(self) -> None:
        self.copies: dict[str, _Copy] = {}


_kept = _Kept()


def run_batch(parcel: bytes, digest: str, rows: Sequence[int]) -> tuple[str, list[int], int]:
    """On a worker: the rows as CSV, the numbers of those rejected, and how many compilations they took."""
    from distributed import get_worker

    copies = _kept.copies
    copy = copies.pop(digest) if digest in copies else _Copy(parcel, get_worker().local_directory)
    copies[digest] = copy
    if len(copies) > _MOST_KEPT:
        del copies[next(iter(copies))]
    before = copy.sweep.compilations()
    table, rejected = copy.sweep.batch(rows)
    copy.check_files()
    return table, rejected, copy.sweep.compilations() - before


def _send(client: Client, parcel: bytes, rows: Sequence[int], sweep: _native.Sweep) -> list[int]:
    """Merges the rows into `sweep`, and returns the numbers of those that the workers rejected."""
    batches = _BATCHES_PER_THREAD * max(sum(client.nthreads().values()), 1)
    size = min(-(-len(rows) // batches), _LARGEST_BATCH)
    # Unlike scattered data, the result of a task is made again when the workers that held it die.
    held, digest = client.submit(bytes, parcel, pure=False), hashlib.sha256(parcel).hexdigest()
    futures, rejected = [], []
    try:
        for start in range(0, len(rows), size):
            futures.append(client.submit(run_batch, held, digest, rows[start : start + size], pure=False))
        for future in futures:
            table, refused, _ = future.result()
            sweep.merge(table)
            rejected += refused
    finally:
        client.cancel([held, *futures])
    return rejected


def explore(client: Client, study: Study, sweep: _native.Sweep) -> None:
    """Fills the table of `sweep`.

    Which files an alternative uses shows only when it is loaded, so a worker may reject a row for want of one.
    The client therefore repeats rejected rows, and as soon as that reads a new file, sends the rest again with it.
    """
    rows: Sequence[int] = range(sweep.rows)
    sent = {*study.files({}), *sweep.files(), *map(Path, study.run.files())}
    while rows:
        rejected, rows, has_warned = _send(client, _pack(study, sent), rows, sweep), [], False
        for at, row in enumerate(rejected):
            table, is_rejected = sweep.batch([row])
            sweep.merge(table)
            used = {*sweep.files(), *([] if is_rejected else study.files(dict(sweep.settings(row))))}
            if not used <= sent:
                sent |= used
                rows = rejected[at + 1 :]
                break
            if not is_rejected and not has_warned:
                message = "some designs run on the client, since they read a file that the workers lack"
                warnings.warn(message, ModelWarning, stacklevel=3)
                has_warned = True
