"""A rule: what takes over one kind of decision in a solve, and its form in a policy file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, ClassVar, Self, get_type_hints

from pydantic import Field, create_model

from branchlab.core.decision import Choose
from branchlab.core.solver import Solver, Tree
from branchlab.files.schema import Schema, validate
from branchlab.files.store import Record, Store


class Rule(ABC):
    """Takes over one kind of decision. A subclass is a frozen dataclass.

    Attributes
    ----------
    kind
        The name of its `DecisionKind`.
    tag
        Its name in policy files, unique within the kind. It can be saved once its class is among
        the kind's `rules`.
    counts_calls
        Whether it tells `Solver.note_policy` of its decisions, so that a solve can warn of none.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Rounds(Rule):
    ...     rounds: int
    ...     kind, tag, counts_calls = "separators", "rounds", False
    ...     def attach(self, tree, solver):
    ...         tree.model.setParam("separating/maxroundsroot", self.rounds)
    """

    kind: ClassVar[str]
    tag: ClassVar[str] = ""
    counts_calls: ClassVar[bool] = True

    @property
    def learned(self) -> bool:
        """Whether it was trained beforehand. Reports set such rules against all others."""
        return False

    @abstractmethod
    def attach(self, tree: Tree, solver: Solver) -> None:
        """Set parameters and include plugins, just before a tree is solved.

        Parameters
        ----------
        tree
            Each tree of the solve in turn.
        solver
            The solve's context.
        """

    def chooser(self, solver: Solver) -> Choose | None:
        """Offer to make the decisions that a formulation raises between its trees.

        Parameters
        ----------
        solver
            The solve's context. It asks once.

        Returns
        -------
        callable or None
            From a decision to its answer; by default there is none.
        """
        return None

    def settings(self, problem: str) -> Mapping[str, Any]:
        """Give values for a family's own settings. The user's go before them.

        Parameters
        ----------
        problem
            The name of the family that is about to be formulated.

        Returns
        -------
        mapping
            By default, none.
        """
        return {}

    def save(self, store: Store) -> Record:
        """Describe the rule for a policy file.

        Parameters
        ----------
        store
            Takes the arrays.

        Returns
        -------
        dict
            Values that JSON can hold, under any keys but `rule` and `kind`. By default, the
            dataclass's fields.
        """
        return save_fields(self)

    @classmethod
    def load(cls, record: Record, store: Store) -> Self:
        """Rebuild a rule. The file may be damaged: refuse it with a `ValueError`.

        Parameters
        ----------
        record
            What `save` returned.
        store
            Holds the arrays.

        Returns
        -------
        Rule
            One that acts as the saved one did.
        """
        return cls(**load_fields(cls, record, f"rule '{cls.tag}'"))


@cache
def field_schema(rule: Any, but: tuple[str, ...] = ()) -> type[Schema]:
    """The fields of a rule's dataclass, `but` some, as a schema that checks their types."""
    hints = get_type_hints(rule, include_extras=True)
    declared: dict[str, Any] = {}
    for field in fields(rule):
        # A class that was pickled for a worker has its own copy of `MISSING`.
        default: Any = ... if isinstance(field.default, type(MISSING)) else field.default
        if callable(field.default_factory):
            default = Field(default_factory=field.default_factory)
        if field.name not in but:
            declared[field.name] = (hints[field.name], default)
    return create_model(rule.__name__, __base__=Schema, **declared)


def save_fields(rule: Rule, but: tuple[str, ...] = ()) -> Record:
    schema = field_schema(type(rule), but)
    values = {name: getattr(rule, name) for name in schema.model_fields}
    return validate(schema, values, f"rule '{rule.tag}'").model_dump(mode="json")


def load_fields(rule: Any, record: Record, source: str, but: tuple[str, ...] = ()) -> Record:
    return dict(validate(field_schema(rule, but), record, source))
