"""The rules that need no training beforehand, by name."""

from branchlab.policies import branching, cuts
from branchlab.policies.base import Rule
from branchlab.policies.online import Online

BASELINES: dict[str, Rule] = {
    **branching.BASELINES,
    "online": branching.Branch(Online()),
    **cuts.BASELINES,
}
