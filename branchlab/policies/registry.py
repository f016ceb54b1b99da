"""From whatever a user calls a policy to a `Policy`."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from branchlab.errors import InputError, unknown
from branchlab.policies.base import Policy, Scorer
from branchlab.policies.baselines import BASELINES
from branchlab.policies.branching import Branch
from branchlab.policies.storage import SUFFIX, load_policy

PolicyLike = Policy | str | PathLike[str] | Scorer | Sequence["PolicyLike"] | None

_PRETRAINED = Path(__file__).parents[1] / "pretrained"


def pretrained_names() -> list[str]:
    return sorted(f"pretrained:{path.stem}" for path in _PRETRAINED.glob(f"*{SUFFIX}"))


def as_policy(policy: PolicyLike) -> Policy:
    """Text is a baseline's name, a file or `pretrained:NAME`, or several joined by `+`."""
    if policy is None:
        return Policy()
    if isinstance(policy, Policy):
        return policy
    if isinstance(policy, str):
        return _from_text(policy)
    if isinstance(policy, PathLike):
        return load_policy(policy)
    if callable(policy):
        return Policy((Branch(policy),), getattr(policy, "__name__", "custom"))
    if not isinstance(policy, Sequence):
        raise InputError(f"a {type(policy).__name__} is not a policy")
    return sum(map(as_policy, policy), Policy())


def _from_text(text: str) -> Policy:
    name = text.strip().lower().replace("_", "-")
    if name == "default":
        return Policy()
    if name in BASELINES:
        return Policy((BASELINES[name],), name)
    if name in pretrained_names():
        path = _PRETRAINED / (name.removeprefix("pretrained:") + SUFFIX)
        return replace(load_policy(path), name=name)
    if "+" in text and not Path(text).exists():
        return as_policy(text.split("+"))
    if Path(text).exists() or Path(text).suffix or "/" in text:
        return load_policy(text)
    raise unknown("policy", text, ["default", *BASELINES, *pretrained_names()])
