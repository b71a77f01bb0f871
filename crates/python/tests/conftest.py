"""The models and the cluster that several tests use."""

import pytest
from distributed import Client, LocalCluster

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


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "memory_limit": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback, **quiet) as cluster:
        with Client(cluster, timeout=120) as client:
            yield client
