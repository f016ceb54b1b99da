"""A policy in a `pyscipopt.Model` whose owner calls `optimize` themselves."""

from collections import Counter
from contextlib import nullcontext
from typing import Any, Self
from weakref import WeakValueDictionary

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model

from branchlab.core.solver import Solver, Tree
from branchlab.errors import InputError
from branchlab.modelling.own_model import OwnModel, rewind
from branchlab.policies.base import Policy
from branchlab.policies.registry import PolicyLike, as_policy
from branchlab.scip.callbacks import raise_failure
from branchlab.scip.changes import Changes
from branchlab.scip.copying import is_plain
from branchlab.scip.models import is_freed
from branchlab.scip.sockets import Callback, LentModel

_TEARDOWN = ("exitsol", "exit", "delete", "free")
"""The endings of the callbacks in which a model may be half gone."""

_attached: WeakValueDictionary[int, "Attachment"] = WeakValueDictionary()
"""By the id of the model, whose plugins keep the attachment alive."""


def attached_policy(model: Model) -> Policy | None:
    attachment = _attached.get(id(model))
    return attachment.policy if attachment is not None and attachment.model is model else None


class Attachment:
    """A policy that acts in each solve of a model, until `detach` or the end of a `with` block.

    `attach` makes it.

    Parameters
    ----------
    model
        The model.
    policy
        The policy.
    """

    def __init__(self, model: Model, policy: Policy) -> None:
        own = OwnModel(model)
        rewind(model)
        self.model, self.policy = model, policy
        self._solver = Solver([policy])
        self._error: BaseException | None = None
        self._at_start, self._in_solve = Changes(model), Changes(model)
        self._lent = LentModel(model, self._watched)
        self._calls: int | None = None
        try:
            self._lent.includeEventhdlr(
                _EachSolve(self._in_solve), "branchlab-attached", "each new solve"
            )
            with self._at_start.noting():
                self._after_tree = self._solver.prepare(Tree(self._lent, own.decode))
        except BaseException:
            self._take_out()
            raise
        _attached[id(model)] = self

    def _watched(self, name: str, callback: Callback) -> Callback:
        if name.endswith(_TEARDOWN):
            return callback

        def watched(*arguments: Any) -> Any:
            try:
                with nullcontext() if name == "eventinit" else self._in_solve.noting_numbers():
                    answer = callback(*arguments)
                # No code of ours follows `optimize`, so an error has to fail SCIP itself.
                raise_failure(self.model)
            except BaseException as error:
                self._error = error
                raise
            return answer

        return watched

    @property
    def policy_calls(self) -> int:
        """The decisions that the policy has made."""
        if self._calls is not None:
            return self._calls
        work = self._solver.work
        counted = work.policy_calls, work.policy_seconds
        work.policy_calls = Counter(work.policy_calls)
        if self.model.getStage() in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED):
            for finish in self._after_tree:  # these add the calls of SCIP's own rules
                finish(self.model)
        calls = work.policy_calls.total()
        work.policy_calls, work.policy_seconds = counted
        return calls

    def detach(self) -> None:
        """Take the policy out, and undo its settings. The model's solution stays."""
        if _attached.get(id(self.model)) is self:
            del _attached[id(self.model)]
            if not is_freed(self.model):
                self._calls = self.policy_calls
                self._take_out()

    def _take_out(self) -> None:
        self._in_solve.undo()
        self._at_start.undo()
        self._lent.unplug()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, failure: BaseException | None, trace: object) -> None:
        self.detach()
        if failure is not None and self._error is not None:
            raise self._error from None


class _EachSolve(Eventhdlr):
    """Starts each solve from the settings that the first one had."""

    def __init__(self, in_solve: Changes) -> None:
        self.in_solve, self.was_plain = in_solve, is_plain(in_solve.model)

    def eventinit(self) -> None:
        self.in_solve.undo()
        if self.was_plain and not is_plain(self.model):
            # After an error in here, SCIP could not even free the model.
            self.model.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED, self)

    def eventexec(self, event: Any) -> None:
        raise InputError(
            "the model got a plugin that changes its problem after the policy was attached; "
            "call `attach` last"
        )


def attach(model: Model, policy: PolicyLike) -> Attachment:
    """Put a policy into a model, to act whenever you call its `optimize`.

    Parameters
    ----------
    model
        A `pyscipopt.Model` that is built, with all of its own plugins. What is left of an earlier
        solve is freed, and a policy that was attached before is detached.
    policy
        Anything that `as_policy` takes.

    Returns
    -------
    Attachment
        It counts the policy's calls, and detaches it.

    Examples
    --------
    >>> branchlab.attach(model, "tuned/")
    >>> model.optimize()
    """
    if not isinstance(model, Model):
        kind = type(model).__name__
        raise InputError(f"`attach` takes a pyscipopt.Model, not a {kind}; pass that to `solve`")
    policy = as_policy(policy)
    if attached_policy(model) is not None:
        _attached[id(model)].detach()
    return Attachment(model, policy)
