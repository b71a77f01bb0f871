"""The right answers, found without any of the tools that are measured. Each has a row for each checked column."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from traces import Array


def line(grid: Array, cells: int, rate: float, probes: Sequence[int]) -> Array:
    """The step response of a ladder or a rod, as the sum of its eigenmodes. Cells count from 1."""
    width = 2 * cells + 1
    angles = np.arange(1, width, 2) * np.pi / width
    weights = 2 / width / np.tan(angles / 2) * np.sin(np.outer(probes, angles))
    return np.asarray(1 - weights @ np.exp(-np.outer(4 * rate * np.sin(angles / 2) ** 2, grid)))


def tightly(grid: Array, rates: Callable[..., list[float]], start: list[float], rtol: float, atol: float) -> Array:
    solution = solve_ivp(rates, (0, grid[-1]), start, "LSODA", grid, rtol=rtol, atol=atol)
    if not solution.success:
        raise ArithmeticError(solution.message)
    return np.asarray(solution.y)


def robertson(grid: Array) -> Array:
    def rates(_: float, state: Array) -> list[float]:
        a, b, c = state
        return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]

    return tightly(grid, rates, [1, 0, 0], 1e-12, 1e-20)


def van_der_pol(grid: Array) -> Array:
    return tightly(grid, lambda _, y: [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]], [2, 0], 1e-12, 1e-14)[:1]


def bridge(grid: Array) -> Array:
    """The reservoir's voltage. One potential of the source fixes the other, and is found by bracketing."""

    def diode(voltage: float) -> float:
        ratio = voltage / 25.85e-3
        return 1e-12 * (math.exp(min(ratio, 40)) * (1 + max(ratio - 40, 0)) - 1)

    def rates(time: float, state: Array) -> list[float]:
        stored, source = float(state[0]), 10 * math.sin(100 * math.pi * time)

        def currents(low: float) -> tuple[float, float]:
            """What the far end of the winding leaves unbalanced, and what reaches the reservoir."""
            winding = diode(-low) - diode(low - stored) - low / 1e6
            high = low + source - 0.5 * winding
            return diode(high - stored) - diode(-high) - winding, diode(high - stored) + diode(low - stored)

        low = brentq(lambda low: currents(low)[0], -2, stored + 2, xtol=1e-14)
        return [(currents(low)[1] - stored / 100) / 470e-6]

    solution = solve_ivp(rates, (0, grid[-1]), [0], "DOP853", grid, rtol=1e-9, atol=1e-10, max_step=1e-4)
    return np.asarray(solution.y)


def servo(grid: Array) -> Array:
    """The table's speed and the coil's current. The plant is linear, so a matrix exponential takes it over a period."""
    period, inertia, gain = 1e-3, 0.025 + 9**2 * 1.2e-4, 9 * 0.06
    plant = np.array([[-0.012, gain, 0], [-gain, -1.5, 1], [0, 0, 0]]) / [[inertia], [2.5e-3], [1]]
    step = expm(plant * period)[:2].tolist()
    speed = current = stored = 0.0
    ticks, states = np.rint(grid / period).astype(int), []
    for tick in range(ticks[-1] + 1):
        states.append((speed, current))
        error = 20 * math.sin(2 * tick * period) - speed
        stored += 5 * period * error
        voltage = min(max(stored + 0.8 * error, -12), 12)
        speed, current = [a * speed + b * current + c * voltage for a, b, c in step]
    return np.asarray(np.array(states)[ticks].T)


def balls(grid: Array, count: int) -> Array:
    """Heights on one parabola after another. The first is the second half of a flight that began before the start."""
    speed = np.sqrt(2 * 9.81 * (1 + 3 * np.arange(count) / count))[:, None] * np.ones_like(grid)
    flown = grid + speed / 9.81
    while np.any(landed := flown > 2 * speed / 9.81):
        flown, speed = np.where(landed, flown - 2 * speed / 9.81, flown), np.where(landed, 0.95 * speed, speed)
    return np.asarray(speed * flown - 9.81 / 2 * flown**2)
