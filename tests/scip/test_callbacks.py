import os
import signal
import sys
import threading

import numpy as np
import pyscipopt
import pytest

import branchlab
from branchlab.scip.isolation import undisturbed
from branchlab.scip.library import address
from branchlab.scip.sub_solvers import sub_solvers
from tests.processes import finished, wait_until


class Odd(Exception):
    pass


def test_an_exception_in_a_policy_reaches_the_caller_as_itself(small_auction, bare):
    error, calls = Odd("mine"), []

    def policy(decision):
        calls.append(decision)
        raise error

    with pytest.raises(Odd) as raised:
        branchlab.solve(small_auction, policy, problem="auction", settings=bare)
    assert raised.value is error
    assert len(calls) == 1


def test_ctrl_c_inside_a_policy_raises(small_auction, bare):
    def policy(decision):
        os.kill(os.getpid(), signal.SIGINT)
        return decision.values

    with pytest.raises(KeyboardInterrupt):
        branchlab.solve(small_auction, policy, problem="auction", settings=bare)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_inside_scip_raises():
    class PressSoon:
        def attach(self, tree, solver):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()

    hours_of_work = branchlab.generate("indset", 0, nodes=2000)
    with pytest.raises(KeyboardInterrupt):
        branchlab.solve(hours_of_work, problem="indset", observers=[PressSoon()])


@pytest.mark.parametrize("clock", ["wall", "cpu"])
def test_ctrl_c_reaches_a_sub_scip(clock):
    model, random = pyscipopt.Model(), np.random.default_rng(0)
    model.hideOutput()
    for _ in range(2):  # independent market splits, each of which presolving hands to a sub-SCIP
        x = [model.addVar(vtype="B") for _ in range(60)]
        for row in random.integers(1, 100, (7, 60)).tolist():
            model.addCons(pyscipopt.quicksum(map(lambda w, v: w * v, row, x)) == sum(row) // 2)
    model.setParam("constraints/components/nodelimit", -1)

    def press():
        def inside():
            with sub_solvers.lock:
                return sub_solvers.of(address(model))

        wait_until(inside)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        branchlab.solve(model, time_limit=120, clock=clock)
    assert model.getStatus() == "userinterrupt" and model.getSolvingTime() < 120


def test_the_first_ctrl_c_can_return_the_best_solution_and_the_second_raises(small_auction, bare):
    def pressing(times):
        def policy(decision):
            for _ in range(times):
                signal.raise_signal(signal.SIGINT)
            return decision.values

        options = {"problem": "auction", "settings": bare, "on_interrupt": "return"}
        return branchlab.solve(small_auction, policy, **options)

    with pytest.raises(KeyboardInterrupt):
        pressing(2)
    stopped, whole = pressing(1), pressing(0)
    assert (stopped.status, stopped.policy_calls, whole.status) == ("interrupted", 1, "optimal")
    assert stopped.verified and stopped.objective <= whole.objective <= stopped.bound


def test_a_look_ahead_can_use_openmp_after_its_parent_has():
    script = """
import signal, torch
from branchlab.scip.isolation import undisturbed
torch.set_num_threads(2)
def work():
    return float(torch.ones(10**6).exp().sum())
def work_or_die():
    signal.alarm(60)
    return work()
assert work() == undisturbed(work_or_die) == work() == undisturbed(work_or_die)
"""
    ended = finished(sys.executable, "-c", script)
    assert ended.returncode == 0, ended.stderr


def test_a_look_ahead_leaves_no_trace_and_passes_on_its_exception():
    state = [1]
    assert undisturbed(lambda: (state.append(2), sum(state))[1]) == 3
    assert state == [1]
    with pytest.raises(ZeroDivisionError):
        undisturbed(lambda: 1 / 0)
    with pytest.raises(branchlab.BranchlabError, match="crashed"):
        undisturbed(lambda: os._exit(1))
