"""What a person who waits for a solve is told."""

import threading

import numba

import branchlab
from branchlab import progress
from branchlab.jit import kernel


def test_a_long_solve_shows_its_objective_bound_and_gap(monkeypatch):
    lines, said = [], threading.Event()
    monkeypatch.setattr(progress, "_FIRST", 0.01)
    monkeypatch.setattr(progress, "say", lambda line: (lines.append(line), said.set()))
    solver = branchlab.Solver()
    solver.progress(200.0, 150.0)
    with progress.showing_progress(solver):
        assert said.wait(300)
    assert lines[0].endswith("s  best 200  bound 150  gap 25.00%")


def test_compiling_is_announced_once_and_loading_is_not(capsys, monkeypatch, tmp_path):
    def double(x):
        return 2 * x

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for notices in (1, 0):
        with progress.noticing_compilation():
            compiled = kernel(double)
            assert (compiled(1), compiled(1.5)) == (2, 3)
        assert capsys.readouterr().err.count("compiling") == notices
