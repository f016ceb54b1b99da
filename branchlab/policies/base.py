"""A policy is a set of rules, at most one for each kind of decision whose rules compete."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from branchlab.core.decision import Choose
from branchlab.core.kind import DecisionKind
from branchlab.core.rule import Rule
from branchlab.core.solver import Solver, Tree
from branchlab.decisions.registry import KINDS
from branchlab.display import html_table
from branchlab.errors import InputError, Misfit


@dataclass(frozen=True)
class Policy:
    """Rules that act together in a solve. With none, SCIP is untouched. `a + b` combines two.

    Parameters
    ----------
    rules
        They are attached in this order. The kind of each must be registered.
    name
        What tables and messages call it.
    origin
        For each trained part, by its name: the problem, data, settings and versions behind it.

    Examples
    --------
    >>> policy = Policy((Branch(lambda d: d.values % 1),), "up") + as_policy("no-cuts")
    >>> policy.name, policy.learned
    ('up+no-cuts', False)
    """

    rules: tuple[Rule, ...] = ()
    name: str = "default"
    origin: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._kinds()  # refuses an unknown one

    def _kinds(self) -> set[DecisionKind]:
        return {KINDS[rule.kind] for rule in self.rules}

    @property
    def learned(self) -> bool:
        """Whether any of its rules was trained beforehand."""
        return any(getattr(rule, "learned", False) for rule in self.rules)

    def __add__(self, other: "Policy") -> "Policy":
        if not (self.rules and other.rules):
            return self if self.rules else other
        if contested := [k.name for k in self._kinds() & other._kinds() if not k.additive]:
            raise InputError(f"'{self.name}' and '{other.name}' both decide {min(contested)}")
        name = f"{self.name}+{other.name}"
        return Policy(self.rules + other.rules, name, {**self.origin, **other.origin})

    def without(self, kind: str) -> "Policy":
        """Drop the rules for one kind of decision.

        Parameters
        ----------
        kind
            Its name, such as `"branching"`.

        Returns
        -------
        Policy
            The other rules: the context in which a decision of this kind is made.
        """
        dropped = KINDS[kind].name
        return replace(self, rules=tuple(rule for rule in self.rules if rule.kind != dropped))

    def attach(self, tree: Tree, solver: Solver) -> None:
        """Attach each rule to a tree that is about to be solved.

        Parameters
        ----------
        tree
            Each tree of the solve in turn.
        solver
            The solve's context.
        """
        with self._named_misfits():
            for rule in self.rules:
                rule.attach(tree, solver)

    def chooser(self, kind: str, solver: Solver) -> Choose | None:
        """Offer to make a decision that a formulation raises between its trees.

        Parameters
        ----------
        kind
            Its name.
        solver
            The solve's context.

        Returns
        -------
        callable or None
            From a decision to its answer, if a rule of this kind makes it.
        """
        with self._named_misfits():
            offers = (rule.chooser(solver) for rule in self.rules if rule.kind == kind)
            return next(filter(None, offers), None)

    @contextmanager
    def _named_misfits(self) -> Iterator[None]:
        try:
            yield
        except Misfit as misfit:
            raise InputError(f"policy '{self.name}' does not fit this problem: {misfit}") from None

    def _repr_html_(self) -> str:
        rows = list(map(_described, self.rules))
        title = f"policy {self.name}" + ("" if rows else ": SCIP is untouched")
        return html_table(title, ("decision", "rule", "learned", "options"), rows)

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker process has not seen the calls of `register_kind`, so the kinds go along.
        kinds = sorted(self._kinds(), key=lambda kind: kind.name)
        return _arrive, (kinds, self.rules, self.name, self.origin)


def _described(rule: Rule) -> tuple[str, ...]:
    own: Any = rule
    values = {f.name: getattr(rule, f.name) for f in fields(own)} if is_dataclass(own) else {}
    options = ", ".join(f"{name}: {_brief(value)}" for name, value in values.items())
    learned = "yes" if getattr(rule, "learned", False) else "no"
    return rule.kind, type(rule).__name__, learned, options


def _brief(value: Any) -> str:
    """Plain values in full, and anything else, such as a trained model, by its name."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_brief(own)}" for key, own in value.items()) or "none"
    if isinstance(value, tuple | list):
        return f"{len(value)} entries"
    if isinstance(value, str | int | float | None):
        return str(value)
    value = getattr(value, "model", value)
    return str(getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__))


def _arrive(kinds: list[DecisionKind], *parts: Any) -> Policy:
    for kind in kinds:
        KINDS.receive(kind)
    return Policy(*parts)
