"""Simulates the servo or the balls with PathSim, each reduced by hand to one block of states. Only the run is timed.

`--rtol` is the servo's fixed step, and the tolerance of a ball's event.
"""

import math
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from driver import command_line, print_solving, write_columns
from pathsim import Connection, Simulation, solvers
from pathsim.blocks import ODE, Scope, Wrapper
from pathsim.events import Schedule, ZeroCrossingDown

BALLS = 1_000
# A simulation, and what gives its times and its columns after the run.
Setup = tuple[Any, Callable[[], Any]]


def servo(options: Namespace) -> Setup:
    period, inertia, gain = 1e-3, 0.025 + 9**2 * 1.2e-4, 9 * 0.06
    ticks, stored = 0, 0.0

    def control(speed: float) -> float:
        nonlocal ticks, stored
        error = 20 * math.sin(2 * ticks * period) - speed
        ticks, stored = ticks + 1, stored + 5 * period * error
        return min(max(stored + 0.8 * error, -12), 12)

    def rates(x: Any, u: Any, _: float) -> Any:
        return np.array([(gain * x[1] - 0.012 * x[0]) / inertia, (u[0] - 1.5 * x[1] - gain * x[0]) / 2.5e-3])

    plant, controller, scope = ODE(rates, np.zeros(2)), Wrapper(control, T=period), Scope()
    wires = [Connection(plant[0], controller, scope[0]), Connection(plant[1], scope[1]), Connection(controller, plant)]
    solver = getattr(solvers, options.solver)
    return Simulation([plant, controller, scope], wires, dt=options.rtol, Solver=solver, log=False), scope.read


def balls(options: Namespace, merged: bool) -> Setup:
    """Each ball has an event. Merged, one event watches the lowest of those that fall."""
    gravity = np.full(BALLS, -9.81)
    start = np.concatenate([1 + 3 * np.arange(BALLS) / BALLS, np.zeros(BALLS)])
    flight = ODE(lambda x, _u, _t: np.concatenate([x[BALLS:], gravity]), start)

    def height(ball: int, _: float) -> Any:
        return flight.engine.state[ball]

    def bounce(ball: Any, _: float) -> None:
        state = flight.state.copy()
        state[ball], state[BALLS + ball] = abs(state[ball]), 0.95 * abs(state[BALLS + ball])
        flight.state = state

    def falling() -> Any:
        return np.where(flight.state[BALLS:] < 0, flight.state[:BALLS], 1.0)

    def bounce_lowest(now: float) -> None:
        heights = falling()
        bounce(np.flatnonzero(heights <= max(heights.min(), 0)), now)

    pairs: list[tuple[Any, Any]] = [(partial(height, ball), partial(bounce, ball)) for ball in range(BALLS)]
    if merged:
        pairs = [(lambda _: falling().min(), bounce_lowest)]
    events = [ZeroCrossingDown(watch, act, tolerance=options.rtol) for watch, act in pairs]
    rows: list[Any] = []
    events.append(Schedule(t_period=options.interval, func_act=lambda now: rows.append([now, *flight.state[:BALLS]])))
    solver = getattr(solvers, options.solver)
    simulation = Simulation([flight], [], events, dt_max=options.interval, Solver=solver, log=False)
    return simulation, lambda: (np.array(rows).T[0], np.array(rows).T[1:])


def main() -> None:
    options = command_line(__doc__).parse_args()
    simulation, read = servo(options) if options.model == "servo" else balls(options, options.model == "balls-merged")
    started = time.thread_time()
    # A little more, so that rounding cannot lose the last row.
    simulation.run(options.stop * (1 + 1e-6))
    print_solving(time.thread_time() - started)
    times, columns = read()
    write_columns(options.trace, list(map(str, range(len(columns)))), chain([times], columns))


if __name__ == "__main__":
    main()
