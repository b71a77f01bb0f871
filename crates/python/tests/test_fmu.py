"""FMUs, by way of the cistern in `examples/fmu`, whose level falls as exp(-drain * time) from 20 cm."""

import os
import subprocess
import sys

import numpy
import pytest

import backplane

STUDY = """
use "../parts/cistern.fmu" as Cistern
assembly Draining {
    param drain: 1/s = 0.2
    part tank = Cistern(drain = drain, inflow = 0)
    vary drain in {0.1, 0.2, 0.4}
    metric left: cm = final(tank.level)
}"""


@pytest.fixture
def study(tmp_path, cistern):
    for name, content in {"parts/cistern.fmu": cistern, "study/study.bp": STUDY.encode()}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_bytes(content)
    return tmp_path / "study/study.bp"


@pytest.fixture
def fmu(study):
    return study.parents[1] / "parts/cistern.fmu"


def test_an_fmu_runs_alone_and_as_a_part(study, fmu):
    alone = backplane.load(fmu, parameters={"drain": 0.5}).simulate(2, rtol=1e-9)
    assert alone["level"][-1] == pytest.approx(20 / numpy.e)
    assert backplane.load(study).simulate(5, rtol=1e-9)["tank.level"][-1] == pytest.approx(20 / numpy.e)


@pytest.mark.filterwarnings("error:some designs run on the client")
def test_an_fmu_travels_to_the_workers(study, fmu, client, monkeypatch):
    model, submit = backplane.load(study), client.submit

    def remove_the_fmu_first(*arguments, **keywords):
        fmu.unlink(missing_ok=True)
        return submit(*arguments, **keywords)

    monkeypatch.setattr(client, "submit", remove_the_fmu_first)
    table = model.explore(client=client, stop=2, rtol=1e-9)
    assert list(table["status"]) == ["ok"] * 3
    numpy.testing.assert_allclose(table["left"], 20 * numpy.exp(-2 * table["drain"]), rtol=1e-6)


def test_no_folder_outlives_an_interrupted_interpreter(fmu, tmp_path_factory):
    script = f"""
import backplane, os, signal, threading, time
def interrupt():
    while not os.listdir(os.environ["TMPDIR"]):
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt, daemon=True).start()
backplane.load({str(fmu)!r}, parameters={{"inflow": 100}}).simulate(1e7)
"""
    temporary = tmp_path_factory.mktemp("temporary")
    ended = subprocess.run([sys.executable, "-c", script], env=os.environ | {"TMPDIR": temporary}, capture_output=True)
    assert b"KeyboardInterrupt" in ended.stderr
    assert list(temporary.iterdir()) == []
