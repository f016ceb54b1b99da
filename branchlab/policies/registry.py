"""From whatever a user calls a policy to a `Policy`."""

from collections.abc import Sequence
from os import PathLike

from branchlab.errors import unknown
from branchlab.policies import branching
from branchlab.policies.base import Policy, Rule, Scorer

PolicyLike = Policy | str | PathLike[str] | Scorer | Sequence["PolicyLike"] | None

BASELINES: dict[str, Rule] = {**branching.BASELINES}


def as_policy(policy: PolicyLike) -> Policy:
    if policy is None or policy == "default":
        return Policy()
    if isinstance(policy, Policy):
        return policy
    if callable(policy):
        return Policy((branching.Branch(policy),), getattr(policy, "__name__", "custom"))
    if isinstance(policy, str | PathLike):
        if policy not in BASELINES:
            raise unknown("policy", str(policy), BASELINES)
        return Policy((BASELINES[str(policy)],), str(policy))
    return sum(map(as_policy, policy), Policy())
