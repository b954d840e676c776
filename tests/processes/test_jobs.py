import os
import signal
import socket
import threading

import pytest

from symtraffic import InputError
from symtraffic.cli.main import main
from symtraffic.processes.child import ChildCrashed
from symtraffic.processes.jobs import run_jobs, side_by_side
from tests.cli.commands import command
from tests.paths import CORRIDOR
from tests.processes.clusters import local_cluster
from tests.processes.sample_jobs import crash_at_first, reciprocal, wait_for_gate
from tests.processes.watching import eventually, has_ended


@pytest.fixture(params=["local", "cluster"])
def scheduler(request):
    return request.getfixturevalue("cluster") if request.param == "cluster" else None


def started(folder, name):
    """The (parent, own) process ids of each start of a job."""
    return [tuple(map(int, path.name.split(".")[1:3])) for path in folder.glob(f"{name}.*.started")]


@pytest.mark.parametrize("jobs", [1, 3])
def test_every_job_gives_its_result_or_its_exception(scheduler, jobs):
    results = dict(run_jobs(reciprocal, [4, 0, 2, 2, 1], jobs=jobs, scheduler=scheduler))
    assert isinstance(results.pop(1), ZeroDivisionError)
    assert results == {0: 0.25, 2: 0.5, 3: 0.5, 4: 1}


def test_local_workers_are_reused_and_none_is_started_in_vain():
    def pids(count, jobs):
        return {pid for _, pid in run_jobs(lambda _: os.getpid(), range(count), jobs=jobs, scheduler=None)}

    assert pids(5, jobs=1) == pids(1, jobs=4) == {os.getpid()}
    assert len(pids(200, jobs=2) - {os.getpid()}) == 2
    assert pids(0, jobs=None) == set()


def test_a_job_whose_process_dies_is_tried_once_more(scheduler, tmp_path):
    jobs = [(tmp_path / str(crashes), crashes) for crashes in range(3)]
    results = dict(run_jobs(crash_at_first, jobs, jobs=2, scheduler=scheduler))
    assert results[0] == results[1] == "done" and isinstance(results[2], ChildCrashed)
    assert [marks.read_text() for marks, _ in jobs] == ["x", "xx", "xx"]


def test_closing_cancels_the_rest(scheduler, tmp_path):
    results = run_jobs(wait_for_gate, [(tmp_path, "quick"), (tmp_path, "slow")], jobs=2, scheduler=scheduler)
    assert next(results) == (0, "quick")
    assert eventually(lambda: started(tmp_path, "slow"))
    results.close()
    assert eventually(lambda: has_ended(started(tmp_path, "slow")[0][1]))


def test_a_sweep_on_the_cluster(cluster, tmp_path):
    assert main(["sweep", str(CORRIDOR), "demand.0.1=10,21", f"solver.scheduler={cluster}", f"--out={tmp_path}"]) == 0
    rows = (tmp_path / "sweep.csv").read_text().splitlines()
    assert rows[1].startswith("10,guaranteed,256,256") and rows[2].startswith("21,not_found,256,0")


def test_killing_a_dask_worker_midway_changes_no_result(cluster, tmp_path):
    def kill_the_worker_of_a():
        if eventually(lambda: started(tmp_path, "a")):
            worker, job = started(tmp_path, "a")[0]
            os.kill(worker, signal.SIGKILL)
            eventually(lambda: has_ended(job))
        (tmp_path / "gate").touch()

    killer = threading.Thread(target=kill_the_worker_of_a)
    killer.start()
    results = dict(run_jobs(wait_for_gate, [(tmp_path, name) for name in "abcd"], jobs=None, scheduler=cluster))
    killer.join()
    assert results == dict(enumerate("abcd"))
    assert len(started(tmp_path, "a")) == 2


@pytest.mark.parametrize("accepts", [False, True])
def test_a_scheduler_that_does_not_answer(monkeypatch, accepts):
    pytest.importorskip("distributed")
    monkeypatch.setattr("symtraffic.processes.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if accepts:
            silent.listen()
        with pytest.raises(InputError, match="no dask scheduler answers"):
            list(run_jobs(reciprocal, [1], jobs=None, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}"))


@pytest.mark.parametrize("loss", ["worker", "scheduler"])
def test_a_sweep_stops_when_its_cluster_is_gone_and_then_resumes(capsys, tmp_path, monkeypatch, loss):
    pytest.importorskip("distributed")
    monkeypatch.setattr("symtraffic.processes.cluster.PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr("symtraffic.processes.cluster.CONNECT_SECONDS", 2)
    sweep = ["sweep", CORRIDOR, "demand.0.1=" + ",".join(map(str, range(10))), "--out", tmp_path]
    with local_cluster(workers=1) as own:
        end = {"worker": lambda: own.scale(0), "scheduler": own.close}[loss]
        monkeypatch.setattr("symtraffic.cli.terminal.Progress.__call__", lambda *_: end())
        code, _, err = command(capsys, *sweep, f"solver.scheduler={own.scheduler_address}")
    assert code == 2 and "resumes" in err and ("no worker" in err) == (loss == "worker")
    monkeypatch.undo()
    code, out, _ = command(capsys, *sweep, "solver.jobs=1")
    assert code == 0 and "points were reused" in out


def test_a_scheduler_without_symtraffic_is_named(cluster, monkeypatch):
    monkeypatch.setattr("symtraffic.processes.cluster.__name__", "a_package_that_is_absent")
    with pytest.raises(InputError, match=r"the scheduler at .* cannot import symtraffic"):
        list(run_jobs(reciprocal, [1], jobs=None, scheduler=cluster))


def test_work_side_by_side_is_done_here_if_its_process_dies(monkeypatch):
    monkeypatch.setattr("symtraffic.processes.jobs.has_other_threads", lambda: False)
    here = os.getpid()

    def is_here(dies):
        if dies and os.getpid() != here:
            os._exit(1)
        return os.getpid() == here

    assert side_by_side(is_here, False, False, jobs=2) == (True, False)
    assert side_by_side(is_here, False, True, jobs=2) == (True, True)
    assert side_by_side(is_here, False, False, jobs=1) == (True, True)
