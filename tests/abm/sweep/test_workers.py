"""Real processes and a real Dask scheduler on loopback. CI runs these although they are slow."""

import json
import os
import signal
import subprocess
import sys
import time

import mesa
import pandas as pd
import pytest

import abm

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends signals")]

EXPERIMENT = """
model = "sornette-zhou"
steps = 3000
replicates = 40
graphs = ["grid", "barabasi-albert:k=4+rewired", "stochastic-block:k=4+shuffled"]
statistics = ["volatility", "kurtosis"]
"""


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    (path := tmp_path_factory.mktemp("workers") / "study.toml").write_text(EXPERIMENT)
    return path


@pytest.fixture(scope="module")
def serial(experiment):
    return abm.sweep(experiment, workers=1)


@pytest.fixture
def start():
    """Starts a module in a process group of its own, which the test's end kills."""
    children = []

    def launch(*line, **options):
        line = [sys.executable, "-m", *map(str, line)]
        children.append(subprocess.Popen(line, start_new_session=True, text=True, **options))
        return children[-1]

    yield launch
    for child in children:
        if child.poll() is None:
            os.killpg(child.pid, signal.SIGKILL)
        child.communicate()


def until(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def parts(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("parts/*.parquet")}


def alive(process):
    return process.is_running() and process.status() != "zombie"


@pytest.fixture
def cluster(start, tmp_path):
    from distributed import Client

    file, quiet = tmp_path / "scheduler.json", {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = start(
        "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", file, **quiet
    )
    until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    line = ("distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny")
    workers = [start(*line, **quiet) for _ in range(2)]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        yield address, client, scheduler, workers


def test_a_dask_worker_killed_mid_sweep_changes_nothing(
    cluster, experiment, serial, start, tmp_path
):
    address, client, _, workers = cluster
    sweep = start("abm", "sweep", experiment, "--out", tmp_path / "out", "--scheduler", address)
    until(lambda: len(parts(tmp_path / "out")) > 4 and all(client.processing().values()))
    workers[0].kill()
    assert not (tmp_path / "out/results.parquet").exists()
    assert sweep.wait(180) == 0
    pd.testing.assert_frame_equal(abm.load_sweep(tmp_path / "out"), serial, check_exact=True)


def test_ensembles_and_chains_are_the_same_on_dask_and_a_lost_scheduler_is_an_error(
    cluster, experiment, start, tmp_path
):
    address, client, scheduler, _ = cluster
    prices = abm.simulate("schmitt-westerhoff", 1000, rng=0)
    tape = abm.simulate("cipriani-guarino", 1330, rng=0)
    budget = {"runs": 2, "evaluations": 12, "steps_per_day": 1, "fix": {"n_agents": 36}}
    for work in (
        lambda **x: abm.ensemble("chiarella", 300, 70, rng=0, **x).to_json(double_precision=15),
        lambda **x: abm.fit("sornette-zhou", prices, **budget, **x).summary(),
        lambda **x: (
            abm.fit("cipriani-guarino", tape, sweeps=100, bootstrap=0, **x).tables["draws"].to_csv()
        ),
    ):
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        assert work(scheduler=address) == work()
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before

    line = ("abm", "sweep", experiment, "--out", tmp_path / "out", "--scheduler", address)
    sweep = start(*line, stderr=subprocess.PIPE)
    until(lambda: parts(tmp_path / "out"))
    client.close()
    scheduler.kill()
    assert "the same command resumes" in sweep.communicate(timeout=120)[1]
    assert sweep.returncode == 2


def test_a_sweep_survives_ctrl_c_kill_and_a_lost_worker(experiment, serial, start, tmp_path):
    import psutil

    out, kept = tmp_path / "out", {}
    line = ("abm", "sweep", experiment, "--out", out, "--workers", 2)

    def resumed():
        sweep = start(*line, stderr=subprocess.PIPE)
        until(lambda: len(parts(out)) > len(kept) + 2)
        assert kept.items() <= parts(out).items()
        return sweep, psutil.Process(sweep.pid).children()

    sweep, _ = resumed()
    os.killpg(sweep.pid, signal.SIGINT)
    message = sweep.communicate(timeout=60)[1]
    assert (sweep.returncode, "Traceback" in message) == (130, False)
    kept = parts(out)

    sweep, children = resumed()
    sweep.kill()
    until(lambda: not any(map(alive, children)))
    kept = parts(out)

    sweep, children = resumed()
    max(children, key=lambda child: child.memory_info().rss).kill()
    assert sweep.wait(180) == 0
    pd.testing.assert_frame_equal(abm.load_sweep(out), serial, check_exact=True)


def test_a_script_needs_no_guard_a_cold_cache_or_its_own_model(tmp_path):
    script = """
import abm, numba
class Params(abm.Parameters):
    size: float = abm.parameter(1.0, "A constant")
class Threads(abm.Market):
    parameters, columns = Params, ("price",)
    def populate(self): self.price = 1.0
    def trade(self): assert numba.config.NUMBA_NUM_THREADS == 1 or self.streams.seed == 0
abm.register("threads", Threads)
own = {"model": "threads", "engine": "agents", "steps": 3, "replicates": 4, "seed": 1}
assert abm.sweep(own, workers=2).error.isna().all()
threaded = abm.ensemble("schmitt-westerhoff", 200, 64, rng=0, graph="ring+rewired")
cold = {"model": "schmitt-westerhoff", "steps": 200, "replicates": 64, "graphs": "ring+rewired"}
assert abm.sweep(cold, workers=2).volatility.equals(threaded.volatility)
cold["params"] = {"jitter": 0.05}
assert abm.sweep(cold, workers=2).equals(abm.sweep(cold, workers=1))
"""
    (tmp_path / "script.py").write_text(script)
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    result = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=cold, capture_output=True
    )
    assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.parametrize("name", ["CiprianiGuarino", "Chiarella", "SornetteZhou", "GlostenMilgrom"])
def test_batch_run_gives_one_table_on_one_process_or_two(name):
    options = {"max_steps": 5, "data_collection_period": 1, "display_progress": False}
    one, two = (
        pd.DataFrame(
            mesa.batch_run(getattr(abm, name), {"replicate": range(3)}, count, **options)
        ).sort_values(["RunId", "step"], ignore_index=True)
        for count in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
