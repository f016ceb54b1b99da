"""The state of an episode: a problem and its solve, with the interface of Ecole's `Model`."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pyscipopt
from pyscipopt import SCIP_PARAMSETTING

from branchlab.core.decision import Decision
from branchlab.core.problem import Problem
from branchlab.core.solver import Outcome, Solver, Tree
from branchlab.envs import pauses
from branchlab.envs.formulation_solve import FormulationSolve
from branchlab.envs.solves import Ask, Solve
from branchlab.envs.twins import EpisodeModel
from branchlab.errors import InputError, unknown
from branchlab.files.atomic import write_bytes
from branchlab.files.text import suffix
from branchlab.instances.loading import load_instance, scip_parameters
from branchlab.problems.milp.family import compact
from branchlab.problems.milp.instance import Milp
from branchlab.problems.milp.recognition import SUFFIXES
from branchlab.scip import graph, variables
from branchlab.scip.copying import DEFINING_KINDS, own_plugins, transform
from branchlab.scip.models import Parameters, ParameterValue


class ScipError(InputError):
    """SCIP refuses a file, a parameter or an operation."""


class Stage(IntEnum):
    """`SCIP_STAGE`."""

    Init, Problem, Transforming, Transformed, InitPresolve, Presolving, ExitPresolve = range(7)
    Presolved, InitSolve, Solving, Solved, ExitSolve, FreeTrans, Free = range(7, 14)


@contextmanager
def as_scip_error() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ScipError(str(error)) from None


class Model:
    """A SCIP model, or a branchlab formulation with all its trees. Make one with a `from_` method.

    A solve that is paused ends when its `Model` is no longer referred to. An unsolved model can
    be pickled and copied, unless it has Python plugins.

    Attributes
    ----------
    run
        The solve behind it, for dynamics and rewards.
    """

    def __init__(self, run: Solve) -> None:
        self.run = run
        weakref.finalize(self, run.close).atexit = False  # `solves` knows what is safe by then

    @staticmethod
    def from_file(filepath: str | PathLike[str]) -> "Model":
        """Read a problem.

        Parameters
        ----------
        filepath
            A file that SCIP reads, or an instance file that tells its family.

        Returns
        -------
        Model
            Unsolved; for a family, in its first formulation.
        """
        return Model.from_instance(filepath, "milp" if suffix(Path(filepath)) in SUFFIXES else None)

    @staticmethod
    def from_instance(
        instance: Any,
        problem: str | Problem | None = None,
        formulation: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> "Model":
        """Formulate an instance of any family.

        Parameters
        ----------
        instance
            A file, or an instance of `problem`.
        problem, formulation, settings
            As for `branchlab.solve`.

        Returns
        -------
        Model
            Unsolved, with SCIP's parameters from `settings`.
        """
        if problem is None and isinstance(instance, Milp):
            problem = "milp"
        with as_scip_error():
            family, loaded, own = load_instance(instance, problem, settings or {})
            formulate, parameters = family.formulation(formulation), scip_parameters(settings or {})
            if formulate is not compact:
                return Model(FormulationSolve(partial(formulate, loaded, own), parameters))
            model = Model(Solve(loaded.load(EpisodeModel())))
        if Path(model.name).is_absolute():  # formats without a name get that of a temporary file
            model.name = loaded.source
        model.set_params(parameters)
        return model

    @staticmethod
    def from_pyscipopt(model: pyscipopt.Model) -> "Model":
        """Share a PySCIPOpt model, with its plugins, and silence it. It stays valid.

        Parameters
        ----------
        model
            It is not copied.

        Returns
        -------
        Model
            A change to either is a change to both.
        """
        model.hideOutput()
        run = Solve(model)
        run.share()
        return Model(run)

    @staticmethod
    def prob_basic(name: str = "Model") -> "Model":
        """An empty problem.

        Parameters
        ----------
        name
            The problem's name.

        Returns
        -------
        Model
            Without variables or constraints.
        """
        return Model(Solve(EpisodeModel(name)))

    def as_pyscipopt(self) -> pyscipopt.Model:
        """The SCIP model itself; for a formulation with several trees, the current one.

        Returns
        -------
        pyscipopt.Model
            Not a copy: a change to either is a change to both.
        """
        return self.run.share()

    def copy_orig(self) -> "Model":
        """The original problem with the same parameters, unsolved.

        Returns
        -------
        Model
            An independent copy. One that would lack a Python plugin is refused.
        """
        if (twin := self.run.copy()) is None:
            raise ScipError(f"a copy of this model would lack {self._uncopied()}")
        return Model(twin)

    def for_episode(self) -> "Model":
        """A copy where there can be one, and otherwise this model, if it is still unsolved.

        Returns
        -------
        Model
            One that an episode may solve.
        """
        if (twin := self.run.copy()) is not None:
            return Model(twin)
        if self.run.begun or self.stage != Stage.Problem:
            raise ScipError(
                f"this model has been used, and a copy of it would lack {self._uncopied()}; "
                "give `reset` a fresh model each time, or a function that builds one"
            )
        return self

    def __copy__(self) -> "Model":
        self._must_be_unsolved("copied")
        return self.copy_orig()

    def __deepcopy__(self, memo: object) -> "Model":
        return self.__copy__()

    def __reduce__(self) -> tuple[Any, ...]:
        self._must_be_unsolved("pickled")
        if (recipe := self.run.recipe()) is None:
            raise ScipError(f"a pickle of this model would lack {self._uncopied()}")
        return _from_recipe, (recipe, self.run.shows_log)

    def _must_be_unsolved(self, done: str) -> None:
        if self.run.begun:
            raise ScipError(
                f"a model or an environment cannot be {done} once its solve has begun; take the "
                "unsolved `model.copy_orig()`, or `close` the environment first"
            )

    def _uncopied(self) -> str:
        plugins = own_plugins(self.run.model)
        names = [f"its {kind} '{name}'" for kind, name in plugins if "branchlab" not in name]
        return ", ".join(names) or "the changes made to it through PySCIPOpt"

    @property
    def name(self) -> str:
        """The problem's name, which can be set."""
        return str(self.run.model.getProbName())

    @name.setter
    def name(self, name: str) -> None:
        self.run.model.setProbName(name)

    @property
    def stage(self) -> Stage:
        """How far SCIP has got."""
        return Stage(self.run.model.getStage())

    def set_messagehdlr_quiet(self, quiet: bool) -> None:
        """Hide or show SCIP's log.

        Parameters
        ----------
        quiet
            Whether to hide it.
        """
        self.run.show_log(not quiet)

    def get_param(self, name: str) -> Any:
        """Read one of SCIP's parameters.

        Parameters
        ----------
        name
            Such as `limits/time`.

        Returns
        -------
        bool, int, float or str
            Its value.
        """
        try:
            return self.run.model.getParam(name)
        except KeyError:
            raise ScipError(str(unknown("SCIP parameter", name, self.get_params()))) from None

    def get_params(self) -> dict[str, Any]:
        """Read all of SCIP's parameters.

        Returns
        -------
        dict
            Their values by name.
        """
        return dict(self.run.model.getParams())

    def set_param(self, name: str, value: ParameterValue) -> None:
        """Set one of SCIP's parameters.

        Parameters
        ----------
        name
            Such as `limits/time`.
        value
            One of the parameter's type and range.
        """
        self.set_params({name: value})

    def set_params(self, name_values: Parameters) -> None:
        """Set several of SCIP's parameters.

        Parameters
        ----------
        name_values
            Their values by name.
        """
        with as_scip_error():
            self.run.set_parameters(name_values)

    def disable_cuts(self) -> None:
        """Switch all separators off."""
        self.run.model.setSeparating(SCIP_PARAMSETTING.OFF)

    def disable_presolve(self) -> None:
        """Switch all presolving off."""
        self.run.model.setPresolve(SCIP_PARAMSETTING.OFF)

    def write_problem(self, filepath: str | PathLike[str], generic_names: bool = True) -> None:
        """Write the original problem in the format that the file's ending tells.

        Parameters
        ----------
        filepath
            The file to write.
        generic_names
            Whether variables and constraints are numbered, and lose their own names.
        """
        path, model = Path(filepath), self.run.model
        needed = [
            f"its {kind} '{name}'" for kind, name in own_plugins(model) if kind in DEFINING_KINDS
        ]
        if needed or not self.run.is_one_tree:
            lost = ", ".join(needed) or "the loop around its trees"
            raise ScipError(f"{path}: no file can hold this model, which needs {lost}")
        if suffix(path) not in SUFFIXES:
            raise ScipError(f"{path}: a MILP file ends in one of {', '.join(SUFFIXES)}")
        with tempfile.TemporaryDirectory() as folder:
            written = Path(folder) / f"problem{suffix(path)}"
            try:
                model.writeProblem(str(written), genericnames=generic_names, verbose=False)
            except Exception:  # noqa: BLE001  (PySCIPOpt raises plain Exception for most codes)
                raise ScipError(f"{path}: SCIP cannot write this model in that format") from None
            write_bytes(path, written.read_bytes())

    def transform_prob(self) -> None:
        """Make SCIP's working copy of the problem, without presolving it."""
        transform(self.run.model)

    def presolve(self) -> None:
        """Presolve the problem, without starting the search."""
        self.run.model.presolve()

    def solve(self) -> None:
        """Solve to the end, or to a limit, without a pause."""
        self.run.start()

    def solve_iter(
        self, *constructors: pauses.BranchruleConstructor | pauses.HeuristicConstructor
    ) -> pauses.BranchruleCall | pauses.HeuristicCall | None:
        """Solve up to the first call of one of these callbacks.

        Parameters
        ----------
        *constructors
            Where to pause.

        Returns
        -------
        BranchruleCall, HeuristicCall or None
            The paused call; `None` if the solve ended without one.
        """

        def include(tree: Tree, solver: Solver, ask: Ask) -> None:
            for constructor in constructors:
                constructor.include(tree.model, ask)

        return self.run.start(include)

    def solve_iter_continue(
        self, result: pauses.Result
    ) -> pauses.BranchruleCall | pauses.HeuristicCall | None:
        """End the paused callback, and solve up to the next.

        Parameters
        ----------
        result
            What the callback tells SCIP that it has done.

        Returns
        -------
        BranchruleCall, HeuristicCall or None
            The paused call; `None` if the solve ended without one.
        """
        return self.run.answer(pauses.Result(result))

    @property
    def is_solved(self) -> bool:
        """Whether the solve has come to its end, and not to a limit."""
        return self.run.is_solved

    @property
    def primal_bound(self) -> float:
        """The objective of the best solution so far."""
        return self.run.bounds()[0]

    @property
    def dual_bound(self) -> float:
        """The bound that has been proven so far."""
        return self.run.bounds()[1]

    @property
    def decision(self) -> Decision | None:
        """The decision that the solve is waiting for, as a branchlab policy would see it."""
        return self.run.question if isinstance(self.run.question, Decision) else None

    @property
    def outcome(self) -> Outcome | None:
        """Once the solve has ended: its status, bounds and solution in the problem's own terms."""
        return self.run.outcome

    def variable_names(self) -> list[str]:
        """The names of SCIP's variables, in the order of the observations.

        Returns
        -------
        list of str
            One for each variable.
        """
        return variables.names(self.run.model)

    def row_names(self) -> list[str]:
        """The names of the rows of `NodeBipartite`, in its order.

        Returns
        -------
        list of str
            A row with two sides is named twice.
        """
        return graph.row_names(self.run.model)


def _from_recipe(recipe: Callable[[], Solve], shows_log: bool) -> Model:
    model = Model(recipe())
    if shows_log:
        model.run.show_log(True)
    return model


def as_model(instance: Any) -> Model:
    """A model for one episode, from anything that `Environment.reset` takes."""
    if isinstance(instance, pyscipopt.Model):
        return Model.from_pyscipopt(instance).for_episode()
    if isinstance(instance, Model):
        return instance.for_episode()
    if isinstance(instance, str | PathLike):
        return Model.from_file(instance)
    if isinstance(instance, Milp):
        return Model.from_instance(instance)
    if callable(instance):
        return as_model(instance())
    raise InputError(
        f"cannot start an episode from a {type(instance).__name__}; for an instance of a "
        "branchlab family use `Model.from_instance(instance, problem)`"
    )
