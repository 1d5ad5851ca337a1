"""Threads, signals, terminals and forks. What could hang or abort runs in an interpreter of its own."""

import io
import signal
import subprocess
import sys
import threading

import pytest

import peristokes as ps
from support import DATA, PATIENCE, python, run

PACKING = DATA / "contact" / "jammed-8.xyz"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork")


def interrupt(arguments, cue):
    """Sends a Ctrl-C once standard error has shown the cue."""
    # A shell has jobs in the background ignore it, and their children would too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(arguments, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert any(cue in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            return process.communicate(timeout=PATIENCE)[0], process.returncode
        finally:
            process.kill()


def test_ctrl_c_ends_a_solve_and_leaves_the_package_usable(tmp_path):
    script = f"""
        import threading, peristokes as ps
        try:
            ps.permeability({str(PACKING)!r}, tolerance=1e-4, out={str(tmp_path)!r}, progress=True)
        except KeyboardInterrupt:
            for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
                thread.join()
            print(ps.permeability([[0, 0, 0]], 0.3, 1).converged)
    """
    assert interrupt(python(script), "iterations") == ("True\n", 0)
    assert not (tmp_path / "result.json").exists()


def test_ctrl_c_ends_a_simulation_within_its_step(tmp_path):
    script = f"""
        import json, threading, peristokes as ps
        from support import case_as_dict
        case = case_as_dict("gaps/settling-8.toml") | {{"time": {{"end": 100}}}}
        simulation = ps.simulate(case, tolerance=1e-3, out={str(tmp_path)!r})
        next(simulation)
        try:
            threading.Timer(0.05, lambda: print("under way", file=sys.stderr)).start()
            next(simulation)
        except KeyboardInterrupt:
            for thread in set(threading.enumerate()) - {{threading.main_thread()}}:
                thread.join()
            print(json.load(open({str(tmp_path / "checkpoint.json")!r}))["steps"], list(simulation))
    """
    assert interrupt(python(script), "under way") == ("0 []\n", 0)


def test_ctrl_c_returns_from_a_sum_that_is_still_running():
    script = """
        import threading, numpy as np, peristokes as ps
        points = np.random.default_rng(1).random((1_000_000, 3))
        plan = ps.SumPlan(points, cell=1, threads=1)
        try:
            threading.Timer(0.2, lambda: print("under way", file=sys.stderr)).start()
            plan.evaluate(points)
        except KeyboardInterrupt:
            print(any(thread.name == "peristokes" for thread in threading.enumerate()))
    """
    assert interrupt(python(script), "under way") == ("True\n", 0)


def test_ctrl_c_ends_the_command(tmp_path):
    arguments = [
        sys.executable,
        "-m",
        "peristokes",
        "permeability",
        PACKING,
        "--tolerance",
        "1e-5",
        "--store",
        tmp_path,
    ]
    assert interrupt(arguments, "building") == ("", -signal.SIGINT)


def test_python_runs_while_the_solver_does():
    """With the GIL held, no sum could end before the solve has."""
    plan = ps.SumPlan([[0, 0, 0]], cell=1, tolerance=1e-2)
    sums, is_done = [], threading.Event()

    def solve():
        ps.permeability(PACKING, tolerance=1e-3, threads=1)
        is_done.set()

    threading.Thread(target=solve).start()
    while not is_done.is_set():
        sums.append(plan.evaluate([1, 0, 0]))
    assert len(sums) > 20


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_workers_solve_and_use_what_the_parent_has_made(method, tmp_path):
    (tmp_path / "sweep.py").write_text(f"""
import multiprocessing, threading
import numpy as np, peristokes as ps

def work(_=None):
    return [*flow.velocity_at([0.5, 0.5, 0.5]), *plan.evaluate([1, 0, 0])[0], *(m @ np.ones(6))], ps.permeability([0, 0, 0], 0.3, 1)

def keep_busy():
    while True:
        work()

flow = ps.solve({str(DATA / "cases" / "cubic-array.toml")!r}, tolerance=1e-3)
plan, m = ps.SumPlan([[0, 0, 0]], cell=1, tolerance=1e-3), ps.mobility([[0, 0, 0]], 0.2, cell=1)
if __name__ == "__main__":
    values, k = work()
    threading.Thread(target=keep_busy, daemon=True).start()
    with multiprocessing.get_context({method!r}).Pool(2, maxtasksperchild=2) as pool:
        results = pool.map(work, range(6), chunksize=1)
    print([np.allclose(theirs, values) and np.allclose(other.permeability, k.permeability) for theirs, other in results])
""")
    done = run([sys.executable, tmp_path / "sweep.py"])
    assert (done.stdout, done.returncode) == (f"{[True] * 6}\n", 0), done.stderr


def test_a_fork_amid_a_plans_first_sum_does_not_hang():
    script = """
        import os, threading, time, numpy as np, peristokes as ps
        points = np.random.default_rng(1).random((100, 3))
        want = ps.SumPlan(points, cell=1, tolerance=1e-8).evaluate(points)
        for delay in 0.001, 0.003, 0.01, 0.03, 0.1:
            plan = ps.SumPlan(points, cell=1, tolerance=1e-8)
            threading.Thread(target=plan.evaluate, args=[points]).start()
            time.sleep(delay)
            if os.fork() == 0:
                os._exit(not np.allclose(plan.evaluate(points), want))
            print(os.wait()[1], end="", flush=True)
    """
    assert run(python(script)).stdout == "00000"


def test_a_simulation_does_not_outlive_a_fork_nor_hold_up_the_exit():
    script = """
        import os, peristokes as ps
        from support import swimmer
        simulation = ps.simulate(swimmer())
        next(simulation)
        if os.fork() == 0:
            try:
                next(simulation)
            except RuntimeError as error:
                print("forked" in str(error))
            sys.exit()
        print(os.wait()[1], next(simulation).time)
    """
    done = run(python(script))
    assert (done.stdout, done.returncode) == ("True\n0 0.25\n", 0), done.stderr


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(("stream", "redraws"), [(Terminal, True), (Notebook, True), (io.StringIO, False)])
def test_progress_is_shown_when_asked(stream, redraws, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream())
    ps.permeability([[0, 0, 0]], 0.3, 1)
    assert sys.stderr.getvalue() == ""
    k = ps.permeability([[0, 0, 0]], 0.3, 1, progress=True)
    assert f"{k.unknowns} unknowns" in sys.stderr.getvalue() and "error estimate" in sys.stderr.getvalue()
    assert ("\r" in sys.stderr.getvalue()) == redraws
