"""Runs a command in a new process, and measures its time and memory."""

import os
import re
import signal
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryFile


class Failure(Exception):
    """A run that gave no right answer."""


class OutOfTime(Failure):
    """A run that used up its processor time."""


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float
    printed: str


def run(command: Sequence[str | Path], limit: int) -> Usage:
    """Fails unless the command succeeds within `limit` seconds of processor time, which a busy machine does not use up.

    Linux counts the memory of a parent towards the peak of its child, so the small GNU time stands between the two.
    """
    with NamedTemporaryFile("r") as peak, TemporaryFile("w+", errors="replace") as log:
        launcher = ["prlimit", f"--cpu={limit}", "time", "--quiet", "--format=%M", f"--output={peak.name}"]
        started = time.perf_counter()
        with subprocess.Popen([*launcher, *command], stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process:
            _, status, usage = os.wait4(process.pid, 0)
            wall = time.perf_counter() - started
        log.seek(0)
        printed, code = log.read(), os.waitstatus_to_exitcode(status)
        if code == 128 + signal.SIGKILL:
            raise OutOfTime(f"not done after {limit} s")
        if code != 0:
            lines = printed.strip().splitlines() or [f"exit status {code}"]
            raise Failure(next((line for line in lines if "error" in line.lower()), lines[-1])[:200])
        return Usage(wall, usage.ru_utime + usage.ru_stime, int(peak.read()) * 1024 / 1e6, printed)


def stages(printed: str) -> dict[str, float]:
    """The seconds of each stage that the process printed, in the form of `backplane simulate --stats`."""
    return {name: float(ms) / 1e3 for name, ms in re.findall(r"^(\w[\w ]*?) +([\d.e+-]+) ms$", printed, re.MULTILINE)}
