"""Learning-augmented branch-and-bound on SCIP.

The names here, with `branchlab.ecole`, are the public API. Each is imported on first use, so that
importing the package loads neither SCIP, Numba nor torch.
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"

# The one list of the public names: type checkers read it, and so does `lazy_exports`.
if TYPE_CHECKING:
    from branchlab.attaching import Attachment as Attachment
    from branchlab.attaching import attach as attach
    from branchlab.core.decision import Brancher as Brancher
    from branchlab.core.decision import Branching as Branching
    from branchlab.core.decision import Decision as Decision
    from branchlab.core.decision import LateDecision as LateDecision
    from branchlab.core.kind import DecisionKind as DecisionKind
    from branchlab.core.problem import Formulation as Formulation
    from branchlab.core.problem import Problem as Problem
    from branchlab.core.problem import SolutionTable as SolutionTable
    from branchlab.core.rule import Rule as Rule
    from branchlab.core.solver import Clock as Clock
    from branchlab.core.solver import Controller as Controller
    from branchlab.core.solver import Outcome as Outcome
    from branchlab.core.solver import Solution as Solution
    from branchlab.core.solver import Solver as Solver
    from branchlab.core.solver import Tree as Tree
    from branchlab.datasets.collection import collect as collect
    from branchlab.datasets.dataset import Dataset as Dataset
    from branchlab.datasets.dataset import Manifest as Manifest
    from branchlab.datasets.dataset import Shard as Shard
    from branchlab.datasets.dataset import load_dataset as load_dataset
    from branchlab.decisions.branching.advice import Advise as Advise
    from branchlab.decisions.branching.rules import Branch as Branch
    from branchlab.decisions.cuts.rules import SelectCuts as SelectCuts
    from branchlab.decisions.cuts.selection import CutSelection as CutSelection
    from branchlab.decisions.nodes.rules import SelectNodes as SelectNodes
    from branchlab.decisions.nodes.selection import NodeSelection as NodeSelection
    from branchlab.decisions.primal.improvement import Improve as Improve
    from branchlab.decisions.primal.prediction import Predict as Predict
    from branchlab.decisions.registry import register_kind as register_kind
    from branchlab.decisions.scored import ScoredRule as ScoredRule
    from branchlab.decisions.scored import Scorer as Scorer
    from branchlab.decisions.settings.parameters import SetParameters as SetParameters
    from branchlab.decisions.settings.rules import Configure as Configure
    from branchlab.decisions.settings.separators import SeparatorSetting as SeparatorSetting
    from branchlab.errors import BranchlabError as BranchlabError
    from branchlab.errors import Disagreement as Disagreement
    from branchlab.errors import InputError as InputError
    from branchlab.errors import InvalidSolution as InvalidSolution
    from branchlab.evaluation.grid import Method as Method
    from branchlab.evaluation.grid import evaluate as evaluate
    from branchlab.evaluation.report import report as report
    from branchlab.evaluation.results import Results as Results
    from branchlab.evaluation.results import load_results as load_results
    from branchlab.evaluation.runs import Run as Run
    from branchlab.evaluation.search_tree import SearchTree as SearchTree
    from branchlab.evaluation.statistics import Speedup as Speedup
    from branchlab.experiments.running import run as run
    from branchlab.files.schema import Schema as Schema
    from branchlab.files.store import Store as Store
    from branchlab.instances.cases import Case as Case
    from branchlab.instances.loading import generate as generate
    from branchlab.instances.loading import read as read
    from branchlab.instances.pictures import draw_solution as draw_solution
    from branchlab.instances.splits import Split as Split
    from branchlab.instances.splits import split as split
    from branchlab.models.base import Model as Model
    from branchlab.models.lesson import Lesson as Lesson
    from branchlab.models.registry import register_model as register_model
    from branchlab.policies.base import Policy as Policy
    from branchlab.policies.registry import PolicyLike as PolicyLike
    from branchlab.policies.registry import as_policy as as_policy
    from branchlab.policies.storage import load_policy as load_policy
    from branchlab.policies.storage import save_policy as save_policy
    from branchlab.problems.common.json_problem import JsonProblem as JsonProblem
    from branchlab.problems.registry import get_problem as get_problem
    from branchlab.scip.callbacks import guarded as guarded
    from branchlab.scip.graph import LpGraph as LpGraph
    from branchlab.scip.rows import Row as Row
    from branchlab.scip.rows import Separate as Separate
    from branchlab.scip.rows import add_cuts as add_cuts
    from branchlab.scip.rows import add_lazy_rows as add_lazy_rows
    from branchlab.solving import Result as Result
    from branchlab.solving import solve as solve
    from branchlab.training.evolution import finetune as finetune
    from branchlab.training.imitation import train as train
    from branchlab.training.selection import select as select
    from branchlab.tuning.outcome import Tuning as Tuning
    from branchlab.tuning.tuner import tune as tune
    from branchlab.tuning.verdict import Verdict as Verdict
    from branchlab.workers import Failure as Failure
    from branchlab.workers import Incident as Incident
    from branchlab.workers import Task as Task
    from branchlab.workers import Workers as Workers
else:
    from branchlab.exports import lazy_exports
    from branchlab.moved import keep_old_names

    keep_old_names()
    __all__, __getattr__, __dir__ = lazy_exports(__name__)
