"""From whatever a user calls a policy to a `Policy`."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from branchlab.decisions.registry import DEFAULT_KIND, KINDS, baseline_names, find_baseline
from branchlab.decisions.scored import Scorer, scored_rule
from branchlab.errors import InputError, unknown
from branchlab.policies.base import Policy
from branchlab.policies.storage import SUFFIX, load_policy

PolicyLike = Policy | str | PathLike[str] | Scorer | Sequence["PolicyLike"] | None

_PRETRAINED = Path(__file__).parents[1] / "pretrained"


def pretrained_names() -> list[str]:
    return sorted(f"pretrained:{path.stem}" for path in _PRETRAINED.glob(f"*{SUFFIX}"))


def as_policy(policy: PolicyLike) -> Policy:
    """Make a `Policy` of anything that stands for one.

    Parameters
    ----------
    policy
        A baseline's name, a policy file, `pretrained:NAME`, or several of these joined by `+`; a
        `Policy`; a function from a branching decision to scores; a list of any of these; or
        `None` for untouched SCIP.

    Returns
    -------
    Policy
        The rules of all parts. Two that compete for one decision are refused.

    Examples
    --------
    >>> branchlab.as_policy(["pseudocost", "root-cuts+no-restarts"]).name
    'pseudocost+root-cuts+no-restarts'
    """
    if policy is None:
        return Policy()
    if isinstance(policy, Policy):
        return policy
    if isinstance(policy, str):
        return _from_text(policy)
    if isinstance(policy, PathLike):
        return load_policy(policy)
    if callable(policy):
        rule = scored_rule(KINDS[DEFAULT_KIND], policy)
        return Policy((rule,), getattr(policy, "__name__", "custom"))
    if not isinstance(policy, Sequence):
        raise InputError(f"a {type(policy).__name__} is not a policy")
    return sum(map(as_policy, policy), Policy())


def _from_text(text: str) -> Policy:
    name = text.strip().lower().replace("_", "-")
    if name == "default":
        return Policy()
    # Looking for a baseline loads every kind, which a file or a sum of names can do without.
    if set(name).isdisjoint("+/.:") and (baseline := find_baseline(name)) is not None:
        return Policy((baseline,), name)
    if name in pretrained_names():
        path = _PRETRAINED / (name.removeprefix("pretrained:") + SUFFIX)
        return replace(load_policy(path), name=name)
    if "+" in text and not Path(text).exists():
        return as_policy(text.split("+"))
    if Path(text).exists() or Path(text).suffix or "/" in text:
        return load_policy(text)
    raise unknown("policy", text, ["default", *baseline_names(), *pretrained_names()])
