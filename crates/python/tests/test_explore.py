"""Sweeps, here and on a Dask scheduler with two worker processes on loopback."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest
from distributed import WorkerPlugin

import backplane
from backplane import _cluster

FILES = {
    "parts/lag.bp": """
        component Lag {
            param tau: s = 1
            input u: real = 0
            var x: real = 0
            tau * x' = lookup(u, "gain.csv", "u", "y") - x
        }""",
    "parts/gain.csv": "u,y\n0,0\n10,20\n",
    "study/load.csv": "time,u\n0,1\n9,1\n",
    "study/study.bp": """
        use "../parts/lag.bp"
        component Study extends Lag {
            vary tau in [0.5, 2.5]
            require calm: AG x < 1.5
            maximise reached: real = final(x)
        }""",
    "lib/Shop/package.mo": "package Shop end Shop;",
    "lib/Shop/Plain.mo": "within Shop; model Plain output Real y; equation y = 1; end Plain;",
    "lib/Shop/Fancy.mo": "within Shop; model Fancy output Real y; equation y = if time < 9 then h else 0; protected"
    " Real h = Shop.twice(time); end Fancy;",
    "lib/Shop/twice.mo": "within Shop; function twice input Real x; output Real y; algorithm y := 2 * x; end twice;",
    "study/shop.bp": """
        use Shop.Plain as Plain
        use Shop.Fancy as Fancy
        assembly Shopping {
            param k: real = 1
            part item = any(Plain(), Fancy())
            vary k in {1, 2, 3}
            metric last: real = k * final(item.y)
        }""",
}


@pytest.fixture
def project(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.fixture
def explore(project):
    model = backplane.load(project / "study/study.bp")
    return lambda **options: model.explore(input=project / "study/load.csv", rtol=1e-8, **options)


def test_a_table_follows_the_closed_form(explore):
    table = explore()
    assert table.columns == ["row", "tau", "reached", "status", "pareto", "reason"]
    assert (list(table["tau"]), table.units["tau"]) == ([0.5, 1, 1.5, 2, 2.5], "s")
    numpy.testing.assert_allclose(table["reached"], 2 - 2 * numpy.exp(-1 / table["tau"]), rtol=1e-6)
    assert list(table["status"]) == ["violated", "ok", "ok", "ok", "ok"]
    assert [table.parameters(row) for row in table.to_pandas().query("pareto")["row"]] == [{"tau": "1"}]
    assert table.to_csv() == explore(jobs=1).to_csv()


def test_a_cluster_gives_the_local_table_and_compiles_once_on_each_worker(project, client, monkeypatch):
    explore = backplane.load(project / "study/study.bp", parameters={"u": 1}).explore
    options, submit, compilations = {"sample": "lhs", "samples": 200, "seed": 7}, client.submit, []

    def count(function, *arguments, **keywords):
        future = submit(function, *arguments, **keywords)
        if function is _cluster.run_batch:
            compilations.append(submit(lambda batch: batch[2], future))
        return future

    monkeypatch.setattr(client, "submit", count)
    monkeypatch.setattr(client, "cancel", lambda futures: None)
    assert explore(client=client, **options).to_csv() == explore(**options).to_csv()
    assert len(compilations) > 20
    assert sum(client.gather(compilations)) in (1, 2)


def test_the_files_travel(project, explore, client, monkeypatch):
    expected, submit = explore().to_csv(), client.submit

    def remove_the_files_first(*arguments, **keywords):
        shutil.rmtree(project, ignore_errors=True)
        return submit(*arguments, **keywords)

    monkeypatch.setattr(client, "submit", remove_the_files_first)
    assert explore(client=client).to_csv() == expected


@pytest.mark.filterwarnings("error:some designs run on the client")
def test_the_files_of_every_alternative_travel(project, client):
    table = backplane.load(project / "study/shop.bp", lib=project / "lib").explore(client=client)
    expected = table["k"] * numpy.where(table["item"] == "Fancy", 2, 1)
    assert len(table) == 6
    numpy.testing.assert_allclose(table["last"], expected)


def test_a_killed_worker_changes_nothing(explore, client, tmp_path_factory):
    mark = tmp_path_factory.mktemp("killed") / "mark"

    class DieOnce(WorkerPlugin):
        """Kills the first worker that starts a third batch, and with it the results that it holds."""

        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing" and str(key).startswith("run_batch")
            if self.started == 3:
                try:
                    mark.touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), 9)

    options = {"sample": "random", "samples": 400}
    client.register_plugin(DieOnce(), name="die-once")
    assert explore(client=client, **options).to_csv() == explore(**options).to_csv()
    assert mark.exists()


def test_threads_may_share_a_model(cooling):
    with ThreadPoolExecutor(4) as pool:
        ends = list(pool.map(lambda stop: cooling.simulate(stop)["T"][-1], [1, 2, 3, 4]))
    numpy.testing.assert_allclose(ends, 300 + 100 * numpy.exp(-numpy.arange(1, 5)), rtol=1e-4)
