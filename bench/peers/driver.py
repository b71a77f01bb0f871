"""What the scripts that drive a peer share: their command line, and a trace format that costs next to nothing."""

import argparse
import json
from collections.abc import Iterable, Sequence
from typing import Any


def command_line(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("model")
    parser.add_argument("trace")
    parser.add_argument("--solver")
    for number in ["stop", "interval", "rtol", "atol"]:
        parser.add_argument(f"--{number}", type=float)
    return parser


def write_columns(path: str, names: Sequence[str], columns: Iterable[Any]) -> None:
    """Writes a line of names, and then NumPy arrays as raw doubles. The first array is the time."""
    with open(path, "wb") as file:
        file.write(json.dumps(["time", *names]).encode() + b"\n")
        for column in columns:
            file.write(column.astype(float, copy=False).tobytes())


def print_solving(seconds: float) -> None:
    print(f"simulation {1e3 * seconds} ms")
