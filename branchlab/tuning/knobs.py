"""A knob is one choice, such as how much of a separator to run, and may set many parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from branchlab.core.rule import Rule
from branchlab.scip.models import ParameterValue


@dataclass(frozen=True)
class Option:
    """One value of a knob, other than what SCIP does by itself.

    Attributes
    ----------
    meaning
        In words for the verdict.
    saves
        The share of the knob's time that it is expected to save, net of the work that it causes
        elsewhere. This only tells the search where to look first.
    settings
        The family's own.
    adjusts
        Fields that it sets in the rules of other knobs, where they have them.
    tilts
        Weights by which features are added to the scores of the learned branching rule.
    instead
        For a learned option: the option of its knob that does the same job without learning.
    """

    meaning: str
    parameters: Mapping[str, ParameterValue] = field(default_factory=dict)
    saves: float = 0.0
    rules: tuple[Rule, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    adjusts: Mapping[str, Any] = field(default_factory=dict)
    tilts: Mapping[str, float] = field(default_factory=dict)
    instead: str | None = None

    @property
    def learned(self) -> bool:
        return bool(self.tilts) or any(rule.learned for rule in self.rules)


@dataclass(frozen=True)
class Knob:
    """A choice between SCIP's own way and `options`.

    Attributes
    ----------
    decision
        The part of the solve that it belongs to, in the verdict and in ablations.
    spends
        The prefixes of the plugins whose time it governs. It is left alone if they take none.
    sway
        The expected size of its effect on the logarithm of the time, beyond what its plugins take.
    idle_under
        The options of other knobs under which it has no effect.
    needs
        A knob and its option, without which it has no effect.
    """

    name: str
    decision: str
    options: Mapping[str, Option]
    spends: tuple[str, ...] = ()
    sway: float = 0.03
    idle_under: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    needs: tuple[str, str] | None = None
