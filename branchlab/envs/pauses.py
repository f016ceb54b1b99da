"""The SCIP callbacks at which `Model.solve_iter` can pause, for dynamics of one's own."""

from dataclasses import dataclass
from enum import Enum, IntEnum

import pyscipopt
from pyscipopt import SCIP_HEURTIMING, SCIP_RESULT, Branchrule, Heur

from branchlab.envs.solves import Ask
from branchlab.scip.callbacks import guarded

priority_max = 2**29 - 1
max_depth_none = -1
max_bound_distance_none = 1.0
frequency_always = 1
frequency_offset_none = 0

_DID_NOT_RUN = {"result": SCIP_RESULT.DIDNOTRUN}


class Result(IntEnum):
    """What a callback tells SCIP that it has done: `SCIP_RESULT`."""

    DidNotRun = 1
    Delayed = 2
    DidNotFind = 3
    Feasible = 4
    Infeasible = 5
    Unbounded = 6
    CutOff = 7
    Separated = 8
    NewRound = 9
    ReducedDOM = 10
    ConsAdded = 11
    ConsChanged = 12
    Branched = 13
    SolveLP = 14
    FoundSol = 15
    Suspended = 16
    Success = 17
    DelayNode = 18


class HeurTiming:
    """When a heuristic runs; combine with `|`."""

    BeforeNode = SCIP_HEURTIMING.BEFORENODE
    DuringLpLoop = SCIP_HEURTIMING.DURINGLPLOOP
    AfterLpLoop = SCIP_HEURTIMING.AFTERLPLOOP
    AfterLpNode = SCIP_HEURTIMING.AFTERLPNODE
    AfterPseudoNode = SCIP_HEURTIMING.AFTERPSEUDONODE
    AfterLpPlunge = SCIP_HEURTIMING.AFTERLPPLUNGE
    AfterPseudoPlunge = SCIP_HEURTIMING.AFTERPSEUDOPLUNGE
    DuringPricingLoop = SCIP_HEURTIMING.DURINGPRICINGLOOP
    BeforePresol = SCIP_HEURTIMING.BEFOREPRESOL
    DuringPresolLoop = SCIP_HEURTIMING.DURINGPRESOLLOOP
    AfterPropLoop = SCIP_HEURTIMING.AFTERPROPLOOP
    AfterNode = AfterLpNode | AfterPseudoNode
    AfterPlunge = AfterLpPlunge | AfterPseudoPlunge


class Type(Enum):
    """The kinds of callback at which a solve can pause."""

    Branchrule = "branchlab-branchrule"
    Heuristic = "branchlab-heuristic"


def name(kind: Type) -> str:
    """The name of the plugin in SCIP.

    Parameters
    ----------
    kind
        The kind of callback.

    Returns
    -------
    str
        The name under which SCIP's parameters and statistics list it.
    """
    return kind.value


@dataclass
class BranchruleCall:
    """SCIP wants a branching, on an LP solution, on external candidates or on a pseudo solution.

    Attributes
    ----------
    allow_add_constraints
        Whether the rule may add constraints in place of branching.
    where
        Which of the three it is.
    """

    class Where(Enum):
        LP, External, Pseudo = range(3)

    allow_add_constraints: bool
    where: Where


@dataclass
class HeuristicCall:
    """SCIP runs its heuristics.

    Attributes
    ----------
    heuristic_timing
        The point of the solve, as a `HeurTiming`.
    node_infeasible
        Whether the current node is known to be infeasible.
    """

    heuristic_timing: int
    node_infeasible: bool


class _Rule(Branchrule):
    def __init__(self, ask: Ask) -> None:
        self.ask = ask

    @guarded(_DID_NOT_RUN)
    def _pause(self, allowaddcons: bool, where: BranchruleCall.Where) -> dict[str, int]:
        return {"result": int(self.ask(BranchruleCall(bool(allowaddcons), where)))}

    def branchexeclp(self, allowaddcons: bool) -> dict[str, int]:
        return self._pause(allowaddcons, BranchruleCall.Where.LP)

    def branchexecext(self, allowaddcons: bool) -> dict[str, int]:
        return self._pause(allowaddcons, BranchruleCall.Where.External)

    def branchexecps(self, allowaddcons: bool) -> dict[str, int]:
        return self._pause(allowaddcons, BranchruleCall.Where.Pseudo)


class _Heuristic(Heur):
    def __init__(self, ask: Ask) -> None:
        self.ask = ask

    @guarded(_DID_NOT_RUN)
    def heurexec(self, heurtiming: int, nodeinfeasible: bool) -> dict[str, int]:
        return {"result": int(self.ask(HeuristicCall(heurtiming, bool(nodeinfeasible))))}


@dataclass
class BranchruleConstructor:
    """Pause where SCIP would call a branching rule with these properties.

    Attributes
    ----------
    priority
        Rules with a higher one are called first.
    max_depth
        The deepest level at which it pauses; -1 is no limit.
    max_bound_distance
        From 0, only at nodes with the best bound, to 1, at all nodes.
    """

    priority: int = priority_max
    max_depth: int = max_depth_none
    max_bound_distance: float = max_bound_distance_none

    def include(self, model: pyscipopt.Model, ask: Ask) -> None:
        """Add the rule to a model; `solve_iter` calls this.

        Parameters
        ----------
        model
            A model that is not yet being solved.
        ask
            Pauses the solve with a `BranchruleCall`, and returns the `Result`.
        """
        properties = (self.priority, self.max_depth, self.max_bound_distance)
        model.includeBranchrule(_Rule(ask), name(Type.Branchrule), "a pause", *properties)


@dataclass
class HeuristicConstructor:
    """Pause where SCIP would call a heuristic with these properties.

    Attributes
    ----------
    priority
        Heuristics with a higher one are called first.
    frequency, frequency_offset
        It pauses at every `frequency`-th depth, starting at the depth `frequency_offset`.
    max_depth
        The deepest level at which it pauses; -1 is no limit.
    timing_mask
        The points of the solve at which it pauses, from `HeurTiming`.
    """

    priority: int = priority_max
    frequency: int = frequency_always
    frequency_offset: int = frequency_offset_none
    max_depth: int = max_depth_none
    timing_mask: int = HeurTiming.AfterNode

    def include(self, model: pyscipopt.Model, ask: Ask) -> None:
        """Add the heuristic to a model; `solve_iter` calls this.

        Parameters
        ----------
        model
            A model that is not yet being solved.
        ask
            Pauses the solve with a `HeuristicCall`, and returns the `Result`.
        """
        when = (self.frequency, self.frequency_offset, self.max_depth, self.timing_mask)
        plugin = name(Type.Heuristic)
        model.includeHeur(_Heuristic(ask), plugin, "a pause", "e", self.priority, *when)
