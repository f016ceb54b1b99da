"""The search's winner, kept so that its check can go on after an interruption."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Self

from branchlab.files.schema import Schema
from branchlab.policies.base import Policy
from branchlab.policies.storage import SUFFIX, load_policy, save_policy
from branchlab.tuning.search import Search
from branchlab.tuning.trials import Config
from branchlab.tuning.verdict import FIXED, TUNED


class Choice(Schema):
    """What was chosen within one budget. Its policies are files beside the journal.

    Attributes
    ----------
    rows
        For each option: its decision, its meaning, whether it is learned, and its estimated gain.
    since
        The position in the journal at which the check begins.
    """

    budget: float
    config: dict[str, str]
    rows: list[tuple[str, str, str, str]]
    since: int

    @classmethod
    def make(cls, search: Search, config: Config, folder: Path) -> Self:
        space, options = search.space, search.space.options(config)

        def gain(knob: str) -> float:
            others = {key: value for key, value in config.items() if key != knob}
            return math.exp(search.surrogate.effect(others) - search.surrogate.effect(config))

        rows = [
            (
                space.knobs[k].decision,
                o.meaning,
                "learned" if o.learned else "fixed",
                f"{gain(k):.2f}",
            )
            for k, o in sorted(options.items(), key=lambda item: -gain(item[0]))
        ]
        origin = {"tuned": {"choices": {knob: option.meaning for knob, option in options.items()}}}
        for knob in (knob for knob, option in options.items() if option.learned):
            origin |= space.origin.get(knob, {})
        rival = search.without_learning(config) if space.learns(config) else config
        policies = {
            TUNED: replace(space.policy(config), origin=origin),
            FIXED: space.policy(rival, FIXED),
        }
        for decision in {row[0] for row in rows}:
            others = {k: v for k, v in config.items() if space.knobs[k].decision != decision}
            policies[f"without {decision}"] = space.policy(others, f"without {decision}")
        for name, policy in policies.items():
            save_policy(policy, _path(folder, name))
        bench = search.bench
        since = len(bench.journal.trials)
        return cls(budget=bench.budget, config=dict(config), rows=rows, since=since)

    def policy(self, name: str, folder: Path) -> Policy:
        return load_policy(_path(folder, name))

    def parts(self, folder: Path) -> dict[str, Policy]:
        """The best without learning, and the policy without each of its decisions."""
        names = [FIXED, *sorted({f"without {row[0]}" for row in self.rows})]
        return {name: self.policy(name, folder) for name in names}


def _path(folder: Path, name: str) -> Path:
    return folder / "choice" / f"{name.replace(' ', '-')}{SUFFIX}"
