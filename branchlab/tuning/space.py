"""The knobs that are worth turning on these instances, and the policy of a choice of options."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from branchlab.core.problem import Problem
from branchlab.core.rule import Rule
from branchlab.decisions.branching.rules import Branch
from branchlab.decisions.settings.parameters import FamilySettings, SetParameters
from branchlab.decisions.settings.steering import Escalate
from branchlab.instances.loading import family_settings
from branchlab.policies.base import Policy
from branchlab.scip.models import ParameterValue, default_parameter
from branchlab.tuning.knobs import Knob, Option
from branchlab.tuning.scip_knobs import PAIR_ROWS, SCIP_KNOBS
from branchlab.tuning.trials import Config, Trial

_NEGLIGIBLE = 0.004
_MANY_PAIR_ROWS = 0.3


def time_shares(profile: Sequence[Trial]) -> dict[str, float]:
    """Each plugin's mean share of a solve."""
    total: Any = Counter()
    for trial in profile:
        total.update(trial.plugins)
    return {name: share / len(profile) for name, share in total.items()}


def share_of(shares: Mapping[str, float], prefixes: Iterable[str]) -> float:
    wanted = tuple(f"{prefix}/" for prefix in prefixes)
    return sum(share for name, share in shares.items() if f"{name}/".startswith(wanted))


def family_knobs(family: Problem, given: Mapping[str, Any]) -> Iterator[Knob]:
    """One for each tunable setting that the user has not set."""
    current = family_settings(family, given)
    for name, values in family.tunable.items():
        options = {
            str(value): Option(f"{name} = {value}", settings={name: value})
            for value in values
            if name not in current.model_fields_set
            and getattr(family_settings(family, {**given, name: value}), name)
            != getattr(current, name)
        }
        if options:
            yield Knob(f"setting {name}", "formulation", options, sway=0.25)


class Space:
    """The knobs whose plugins take time in the profile, and the learned options once there are any.

    Attributes
    ----------
    shares
        Each plugin's share of the time of untouched SCIP.
    """

    def __init__(
        self,
        family: Problem,
        given: Mapping[str, Any],
        profile: Sequence[Trial],
        candidates: Sequence[Knob] = SCIP_KNOBS,
    ) -> None:
        self.problem, self.shares = family.name, time_shares(profile)
        self.branches = any(trial.run.nodes > 1 for trial in profile)
        knobs = [knob for knob in candidates if self._matters(knob)]
        if any(trial.pair_rows >= _MANY_PAIR_ROWS for trial in profile):
            knobs.append(PAIR_ROWS)
        self.knobs = {knob.name: knob for knob in (*knobs, *family_knobs(family, given))}
        self.origin: dict[str, Any] = {}

    def _matters(self, knob: Knob) -> bool:
        if knob.decision == "nodes" or knob.name == "branching":
            return self.branches
        if knob.spends:
            return self.share(knob) >= _NEGLIGIBLE
        return bool(self.shares)

    def share(self, knob: Knob) -> float:
        return share_of(self.shares, knob.spends)

    def offer(self, knob: Knob) -> None:
        """Add a knob, or its options to the knob of its name."""
        if (known := self.knobs.get(knob.name)) is not None:
            knob = replace(known, options={**known.options, **knob.options})
        self.knobs[knob.name] = knob

    def normal(self, config: Config) -> dict[str, str]:
        """Without the options that are not on offer, or have no effect beside the others."""
        offered = {
            k: v for k, v in config.items() if k in self.knobs and v in self.knobs[k].options
        }
        return {
            name: offered[name]
            for name, knob in self.knobs.items()
            if name in offered
            and (knob.needs is None or knob.needs in offered.items())
            and not any(offered.get(other) in idle for other, idle in knob.idle_under.items())
        }

    def options(self, config: Config) -> dict[str, Option]:
        return {k: self.knobs[k].options[option] for k, option in self.normal(config).items()}

    def learns(self, config: Config) -> bool:
        return any(option.learned for option in self.options(config).values())

    def fixed_part(self, config: Config) -> dict[str, str]:
        """Each learned option gives way to its counterpart without learning, if it has one."""
        options = self.options(config).items()
        return self.normal({k: (o.instead or "") if o.learned else config[k] for k, o in options})

    def parameters(self, config: Config) -> dict[str, ParameterValue]:
        values: dict[str, ParameterValue] = {}
        for option in self.options(config).values():
            for name, value in option.parameters.items():
                # What one knob has switched off, another that only limits it leaves off.
                if not (name.endswith("/freq") and values.get(name) == -1):
                    values[name] = value
        return values

    def policy(self, config: Config, name: str = "tuned") -> Policy:
        options, parameters = self.options(config).values(), self.parameters(config)
        rules: list[Rule] = [SetParameters(parameters)] if parameters else []
        if settings := {key: v for option in options for key, v in option.settings.items()}:
            rules.append(FamilySettings(self.problem, settings))
        changes = {key: value for option in options for key, value in option.adjusts.items()}
        tilts = {name: weight for option in options for name, weight in option.tilts.items()}
        for rule in (rule for option in options for rule in option.rules):
            fitted = _adjusted(_tilted(rule, tilts), changes)
            rules.append(_heavier(fitted, parameters) if isinstance(fitted, Escalate) else fitted)
        return Policy(tuple(rules), name) if rules else Policy()


def _tilted(rule: Rule, tilts: Mapping[str, float]) -> Rule:
    """Each feature counts by its place between the least and the most among the candidates."""
    if not tilts or not isinstance(rule, Branch):
        return rule
    scorer: Any = rule.scorer
    places = np.array([tilts.get(name, 0.0) for name in scorer.feature_names])
    model = scorer.model.tilted(np.append(np.zeros(len(places)), places))
    return replace(rule, scorer=replace(scorer, model=model))


def _adjusted(rule: Any, changes: Mapping[str, Any]) -> Rule:
    own = {key: value for key, value in changes.items() if hasattr(rule, key)}
    return replace(rule, **own) if own else rule


def _heavier(rule: Escalate, lean: Mapping[str, ParameterValue]) -> Escalate:
    """The restart takes back what `lean` has saved on cuts and on strong branching."""
    taken_back = (key for key in lean if key.startswith(("separating/", "branching/")))
    defaults: Any = {key: default_parameter(key) for key in taken_back}
    return replace(rule, parameters=defaults)
