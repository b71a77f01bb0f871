"""The models and the cluster that several tests use."""

import platform
import subprocess
import sys
import zipfile
from pathlib import Path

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


@pytest.fixture(scope="session")
def cistern(tmp_path_factory):
    """The bytes of the FMU in `examples/fmu`."""
    if sys.platform != "linux":
        pytest.skip("the FMU is built for Linux")
    source, folder = Path(__file__).parents[3] / "examples/fmu", tmp_path_factory.mktemp("cistern")
    flags = ["--edition=2024", "--crate-type=cdylib", "-Cstrip=symbols"]
    subprocess.run(["rustc", *flags, source / "cistern.rs", "-o", folder / "binary"], check=True)
    with zipfile.ZipFile(folder / "cistern.fmu", "w") as archive:
        archive.write(source / "modelDescription.xml", "modelDescription.xml")
        archive.write(folder / "binary", f"binaries/{platform.machine()}-linux/cistern.so")
    return (folder / "cistern.fmu").read_bytes()
