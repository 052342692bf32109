import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import spikelet
from spikelet.papers import bdm, cpg
from spikelet.papers.drosdecma import arena, conflict, cues
from spikelet.papers.reproduction import reproduce
from spikelet.papers.study import changing
from spikelet.simulation.sweeps import sweep
from spikelet.simulation.workers import pool, run_trials

SWEEP = "sim", "colour-match", "--seeds", "0:2", "--sweep", "percent=0.8,1.6"


def test_a_parallel_sweep_equals_a_serial_one_and_single_runs(cli):
    runs = cli(*SWEEP, "--jobs", 2, "--json", "--table", "t.csv").json["runs"]
    assert runs == cli(*SWEEP, "--jobs", 1, "--json").json["runs"]
    assert [(r["percent"], r["seed"]) for r in runs] == [(0.8, 0), (0.8, 1), (1.6, 0), (1.6, 1)]
    single = cli("sim", "colour-match", "--seed", 1, "--set", "percent=0.8", "--json").json
    assert runs[1]["state_hash"] == single["state_hash"] != runs[3]["state_hash"]
    assert runs[1]["steps"] == single["episodes"][0]["steps"]
    written = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert list(written) == [{key: str(value) for key, value in run.items()} for run in runs]


def test_each_run_gets_its_own_log(cli):
    result = cli("sim", "colour-match", "--seeds", "3,5", "--jobs", 1, "--log", "a.snnlog")
    assert "a-2.snnlog" in result.out
    assert Path("a-1.snnlog").read_bytes() != Path("a-2.snnlog").read_bytes()
    assert cli("replay", "a-2.snnlog").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sweep", "percnt=1,2"], 'did you mean "percent"'),
        (["--sweep", "percent=1,1.0"], "each once"),
        (["--sweep", "percent=1,2", "--set", "percent=3"], "both set and swept"),
        (["--seeds", "5:5"], "END is left out"),
        (["--seeds", "a"], "FIRST:END"),
        (["--seeds", "0:2", "--seed", "1"], "not both"),
        (["--seeds", "0:2", "--mavlink"], "real time"),
        (["--seeds", "0:9", "--jobs", "2", "--lesion", "nope"], "colour-match, seed "),
    ],
)
def test_bad_input_leaves_no_table(cli, arguments, message):
    result = cli("sim", "colour-match", *arguments, "--table", "t.csv")
    assert (result.status, os.listdir()) == (2, [])
    assert message in result.err


def test_workers_have_one_thread_and_a_death_is_explained(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "7")
    with pool(2) as executor:
        names = ["OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"]
        assert run_trials("limits", os.getenv, names, executor) == ["1", "1"]
        with pytest.raises(spikelet.SpikeletError, match="a worker died"):
            run_trials("exit", os._exit, [1], executor)
    assert os.environ["OPENBLAS_NUM_THREADS"] == "7"


def test_ctrl_c_ends_the_workers(tmp_path):
    arguments = [
        "sim",
        "window",
        "--seeds",
        "0:50",
        "--episodes",
        "100000",
        "--jobs",
        "2",
        "--log",
        "a.snnlog",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "spikelet", *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        deadline = time.monotonic() + 120
        while sum(path.stat().st_size > 0 for path in tmp_path.iterdir()) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        time.sleep(0.5)  # for both to be under way
        assert len(os.listdir(tmp_path)) == 2
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=60)  # a live worker would hold the pipe open
    finally:
        process.kill()
    assert b"Aborted" in errors
    assert b"Traceback" not in errors
    assert [name[0] for name in os.listdir(tmp_path)] == ["a", "a"]  # the logs, and no part files


def test_parameters_reach_each_papers_network():
    def tables():
        fly = arena.table(), cues.table()
        return {bdm.table(), *fly, conflict.table("window-conflict")}

    plain, ring = tables(), cpg.table()
    with changing({"a_plus": 0.5}):
        assert not tables() & plain
    with changing({"percent": 3}):
        assert cpg.table() != ring
    assert tables() == plain


def test_a_paper_refuses_what_its_experiments_fix(cli):
    assert 'fix "states"' in cli("reproduce", "bdm", "--set", "states=3").err
    assert cli("reproduce", "cpg", "--sweep", "nope=1,2").status == 2
    assert not os.listdir()


def test_dask_gives_the_serial_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    runs = {"seeds": range(2), "over": {"percent": [0.8, 1.6]}}
    paper = {"quick": True, "output": tmp_path, "over": {"percent": [3.2]}}
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        rows = sweep("colour-match", executor=client.get_executor(), **runs)
        result = reproduce("cpg", executor=client.get_executor(), **paper)
    assert rows == sweep("colour-match", **runs)
    assert result == reproduce("cpg", **paper)
    assert {claim["percent"] for claim in result["claims"]} == {3.2}
    assert (tmp_path / "percent=3.2" / "fig7.png").is_file()
