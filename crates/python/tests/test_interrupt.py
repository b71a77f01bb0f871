"""Other threads run during a call, and Ctrl-C ends both the call and its work."""

import signal
import threading
import time

import pytest

import backplane

ENDLESS = """
component Spring {
    param k: 1/s^2 = 1e4
    var x: m = 1
    var v: m/s = 0
    x' = v
    v' = -k * x
    vary k in {1e4, 2e4}
    metric last: m = final(x)
    require bounded: AG x < 1000 m
}"""


def interrupt(call):
    # The signal comes from a Python thread, which could not run if the call held the GIL.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def comes_to_rest():
    for _ in range(200):
        before = time.process_time()
        time.sleep(0.3)
        if time.process_time() - before < 0.003:
            return True
    return False


@pytest.mark.parametrize("verb", ["simulate", "verify", "explore"])
def test_ctrl_c_ends_a_run(verb):
    model = backplane.loads(ENDLESS)
    interrupt(lambda: getattr(model, verb)(stop=1e9))
    assert comes_to_rest()
    assert model.simulate(0.01)["x"][0] == 1


def test_ctrl_c_ends_a_session():
    session = backplane.loads(ENDLESS).session()
    interrupt(lambda: session.advance(1e9))
    assert comes_to_rest()
    with pytest.raises(backplane.SimulationError, match="interrupted"):
        session.advance(1)
