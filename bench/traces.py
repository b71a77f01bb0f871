"""Reads the traces that the tools write, and measures how far one is from its reference."""

import csv
import json
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

Array = NDArray[np.float64]
Trace = dict[str, Array]


def read_trace(path: Path, wanted: Collection[str]) -> Trace:
    """The time, and those of the wanted columns that the file has."""
    return {".csv": read_csv, ".columns": read_columns, ".raw": read_spice}[path.suffix](path, {"time", *wanted})


def read_csv(path: Path, wanted: set[str]) -> Trace:
    with path.open(newline="") as file:
        places = {name: place for place, name in enumerate(next(csv.reader(file))) if name in wanted}
        return dict(zip(places, np.loadtxt(file, delimiter=",", usecols=list(places.values()), ndmin=2).T))


def read_columns(path: Path, wanted: set[str]) -> Trace:
    with path.open("rb") as file:
        names = [name.replace(" ", "") for name in json.loads(file.readline())]
        columns = np.fromfile(file).reshape(len(names), -1)
    return {name: column for name, column in zip(names, columns) if name in wanted}


def read_spice(path: Path, wanted: set[str]) -> Trace:
    header, _, body = path.read_bytes().partition(b"Binary:\n")
    names = re.findall(r"^\t\d+\t(\S+)", header.decode(), re.MULTILINE)
    return {
        name: column for name, column in zip(names, np.frombuffer(body).reshape(-1, len(names)).T) if name in wanted
    }


def resample(times: Array, values: Array, grid: Array) -> Array:
    """Takes the rows on the grid. A tool that writes its own steps instead gets a cubic through them."""
    slack = 1e-9 * grid[-1]
    if times[-1] < grid[-1] - slack:
        return np.full_like(grid, np.nan)
    rows = np.searchsorted(times, grid - slack)
    if np.all(times[rows] <= grid + slack):
        return np.asarray(values[rows])
    knots, first = np.unique(times, return_index=True)
    return np.asarray(CubicSpline(knots, values[first])(grid))


def error(times: Array, columns: list[Array], grid: Array, reference: Array) -> float:
    """The largest error on the grid, as a share of the largest value of its column. NaN if the trace ends early.

    The start is left out, since ngspice has no row for it.
    """
    sampled = np.array([resample(times, column, grid[1:]) for column in columns])
    return float(np.max(np.abs(sampled - reference[:, 1:]).max(axis=1) / np.abs(reference).max(axis=1)))
