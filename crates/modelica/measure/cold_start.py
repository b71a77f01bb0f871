"""Print the time and the memory that a new process takes from the text of a Modelica library to a whole trace."""

import argparse
import os
import subprocess
import sys
import time
from statistics import median


def run_once(command: list[str]) -> tuple[float, float, float]:
    """Seconds by the clock, seconds of processor time, and megabytes of peak resident memory."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - started
    if status != 0:
        sys.exit("the simulation failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return elapsed, usage.ru_utime + usage.ru_stime, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backplane", help="the command to measure")
    parser.add_argument("library", help="a checkout of the library")
    parser.add_argument("--model", default="Modelica.Blocks.Examples.PID_Controller")
    parser.add_argument("--runs", type=int, default=11)
    options = parser.parse_args()

    command = [options.backplane, "simulate", "--lib", options.library, "--model", options.model]
    elapsed, busy, peak = map(median, zip(*(run_once(command) for _ in range(max(options.runs, 1)))))
    print(f"{options.model}: {elapsed:.3f} s by the clock, {busy:.3f} s of processor time, {peak:.0f} MB")


if __name__ == "__main__":
    main()
