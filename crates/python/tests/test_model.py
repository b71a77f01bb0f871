"""Loading, simulating, stepping and verifying, against closed forms."""

import math
import pickle
import subprocess
import sys
from xml.etree import ElementTree

import numpy
import pytest
from conftest import COOLING

import backplane


def test_a_trace_follows_the_closed_form(cooling):
    trace = cooling.simulate("3000 ms", interval=0.5, rtol=1e-9)
    assert (len(trace), trace.columns, trace.units) == (7, ["time", "T"], {"time": "s", "T": "K"})
    numpy.testing.assert_allclose(trace["T"], 300 + 100 * numpy.exp(-numpy.arange(7) / 2), rtol=1e-7)
    with pytest.raises(KeyError, match="did you mean `time`"):
        trace["tim"]


@pytest.mark.parametrize("tau", [2, 2.0, "2000 ms", numpy.float32(2), numpy.int64(2)])
def test_parameters_make_a_new_model(cooling, tau):
    assert cooling.with_parameters(tau=tau).simulate(2)["T"][-1] == pytest.approx(300 + 100 / math.e, rel=1e-4)
    assert cooling.simulate(1)["T"][-1] == pytest.approx(300 + 100 / math.e, rel=1e-4)


def test_a_model_outlasts_a_change_of_directory(tmp_path, monkeypatch):
    (tmp_path / "cooling.bp").write_text(COOLING)
    monkeypatch.chdir(tmp_path)
    model = backplane.load("cooling.bp", parameters={"T": 500})
    monkeypatch.chdir(tmp_path.parent)
    assert model.with_parameters({"tau": 1e-5}).simulate()["T"][[0, -1]] == pytest.approx([500, 300])
    assert (model.name, model.check().states) == ("Cooling", 1)


def test_the_name_of_a_text_decides_its_language():
    model = backplane.loads("model M Real x(start = 1, fixed = true); equation der(x) = 2; end M;", name="m.mo")
    assert model.simulate(2)["x"][-1] == pytest.approx(5)


def test_columns_keep_their_types(kettle):
    trace = kettle.with_parameters(power=4).simulate(20)
    frame, records = trace.to_pandas(), trace.to_numpy()
    assert list(frame.columns) == list(records.dtype.names) == trace.columns
    assert list(frame["state"].unique()) == ["Heating", "Done"]
    assert (frame["hot"].dtype, frame.attrs["units"]) == (bool, {"time": "s"})
    assert records["time"][records["hot"]][0] == 15
    assert trace.events == [backplane.Event(15, "", "Heating", "Done")]


def test_it_needs_neither_numpy_nor_pandas():
    script = f"""
import sys
sys.modules.update(numpy=None, pandas=None, distributed=None, typing_extensions=None)
import backplane
print(backplane.loads({COOLING!r}).simulate(interval=0.5)["time"])"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[0.0, 0.5, 1.0]"


def test_an_error_carries_its_diagnostics():
    with pytest.raises(backplane.ModelError) as caught:
        backplane.loads("component C {\n    var speed: real = 1\n    speed' = -sped\n}", name="typo.bp")
    (fault,) = pickle.loads(pickle.dumps(caught.value)).diagnostics
    place = fault.labels[0]
    assert (fault.code, place.file, place.line, place.column) == ("unknown-name", "typo.bp", 3, 15)
    assert "speed' = -sped" in str(caught.value)
    assert "unknown-name" in backplane.explain(fault.code)


def test_a_failed_run_keeps_its_rows():
    model = backplane.loads("""component C { var x: real = 0; x' = 1; assert x < 2, "too far" }""")
    with pytest.raises(backplane.SimulationError, match="too far") as caught:
        model.simulate(5)
    assert caught.value.trace["time"][-1] == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: backplane.load("absent.bp"), "absent.bp"),
        (lambda model: model.with_parameters(taw=1), "tau"),
        (lambda model: model.simulate(-1), "stop time"),
        (lambda model: model.simulate("2 kg"), "not a unit of time"),
        (lambda model: model.simulate(solver="magic"), "tr-bdf2"),
        (lambda model: model.simulate(variables="speed"), "speed"),
        (lambda model: model.simulate(seed=-1), "seed"),
        (lambda model: model.diagram("pump"), "pump"),
        (lambda model: model.verify(), "nothing to verify"),
        (lambda model: model.explore(samples=3), "lhs"),
        (lambda model: model.session().advance(-1), "forward"),
    ],
)
def test_misuse_is_named(cooling, call, message):
    with pytest.raises(backplane.UsageError, match=message):
        call(cooling)


def test_a_misspelt_keyword_is_refused(cooling):
    with pytest.raises(TypeError, match="rtoll"):
        cooling.simulate(rtoll=1e-3)


def test_a_session_steps(kettle):
    session = kettle.session()
    session.set("power", 4)
    session.advance("5 s")
    assert (session.time, session["heat"], session["state"]) == (5, 20, "Heating")
    assert (session.next_transition(1), session.next_transition(100)) == (None, 15)
    session.advance_to(16)
    assert session.values == {"power": 4, "heat": 60, "hot": True, "state": "Done"}
    assert [event.time for event in session.events] == [15]


def test_a_false_property_has_a_counterexample(kettle):
    found = kettle.with_parameters(power=4).verify("AG heat <= 60", "AG heat < 40")
    held, broken = found.verdicts
    assert (bool(found), found.outcome, bool(held), held.basis) == (False, "fails", True, "all-runs")
    assert (broken.time, broken.trace["heat"].max() >= 40) == (10, True)
    assert "1 true, 1 false" in str(found)


def test_one_run_has_a_margin(cooling):
    (verdict,) = cooling.verify("AG T > 300 K", stop=1).verdicts
    assert (verdict.basis, verdict.margin) == ("one-run", pytest.approx(100 / math.e, rel=1e-3))


def test_models_and_traces_show_themselves(cooling):
    assert ElementTree.fromstring(cooling._repr_svg_()).tag.endswith("svg")
    assert "tau" in cooling.equations("flat")
    assert 'srcdoc="&lt;!doctype html&gt;' in cooling.simulate()._repr_html_()
