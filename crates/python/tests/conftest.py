"""The models that several tests use."""

import pytest

import backplane

COOLING = """
component Cooling {
    param tau: s = 1 s
    var T: K = 400 K
    tau * T' = 300 K - T
}"""

KETTLE = """
entity Kettle {
    input power: real = 0
    var heat: real = 0
    output hot: bool = false
    initial state Heating { heat' = power; goto Done if heat >= 60 }
    state Done { hot = true }
}"""


@pytest.fixture
def cooling():
    return backplane.loads(COOLING)


@pytest.fixture
def kettle():
    return backplane.loads(KETTLE)
