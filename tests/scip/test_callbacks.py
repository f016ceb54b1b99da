import os
import signal
import threading

import pytest

import branchlab
from branchlab.scip.isolation import undisturbed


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


def test_a_look_ahead_leaves_no_trace_and_passes_on_its_exception():
    state = [1]
    assert undisturbed(lambda: (state.append(2), sum(state))[1]) == 3
    assert state == [1]
    with pytest.raises(ZeroDivisionError):
        undisturbed(lambda: 1 / 0)
    with pytest.raises(branchlab.BranchlabError, match="crashed"):
        undisturbed(lambda: os._exit(1))
