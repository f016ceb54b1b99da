"""Workers that solve nothing: a known law gives each solve's time, on a clock of their own."""

import math
import zlib
from types import MappingProxyType, SimpleNamespace

import numpy as np

import branchlab
from branchlab.evaluation.report import writing
from branchlab.tuning import bench, tuner

PLUGINS = {
    "separating/gomory": 0.15,
    "separating/aggregation": 0.15,
    "heuristics/rins": 0.1,
    "heuristics/fracdiving": 0.1,
    "branching/relpscost": 0.2,
}


class Simulated(branchlab.Workers):
    """`effects` are the factors by which options change the time; the others change nothing."""

    def __init__(self, monkeypatch, effects, seconds=4.0, noise=0.3, interrupt_at=math.inf):
        super().__init__(1, progress=False)
        self.effects, self.seconds, self.noise = effects, seconds, noise
        self.interrupt_at, self.now, self.orders = interrupt_at, 0.0, []
        monkeypatch.setattr(writing, "CHARTS", ())  # drawing would take longer than all else
        for module in (bench, tuner):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: self.now))

    jobs = 1
    notes = MappingProxyType({"plugins": PLUGINS})

    def true_factor(self, policy):
        values = {k: v for rule in policy.rules for k, v in getattr(rule, "values", {}).items()}
        return math.prod(factor for (k, v), factor in self.effects.items() if values.get(k) == v)

    def fields(self, order):
        name = zlib.crc32(order.case.name.encode())
        hardness = np.random.default_rng(name).normal(0, 0.6)
        luck = np.random.default_rng([name, order.seed, zlib.crc32(repr(order.policy).encode())])
        needed = self.seconds * self.true_factor(order.policy)
        needed *= math.exp(hardness + self.noise * luck.normal())
        if needed <= order.time_limit:
            return {"status": "optimal", "seconds": needed, "objective": 100, "bound": 100}
        bound = 100 - 3 * math.log(needed / order.time_limit)
        return {
            "status": "time_limit",
            "seconds": order.time_limit,
            "objective": 101,
            "bound": bound,
        }

    def run(self, tasks, title):
        """Collections need real solves."""
        raise branchlab.BranchlabError("this is a simulation")

    def stream(self, tasks, title, abandon):
        for position, task in enumerate(tasks):
            if self.now > self.interrupt_at:
                raise KeyboardInterrupt
            self.orders.append(order := task.work.func.__self__)
            trial = order.trial({**self.fields(order), "nodes": 5}, **self.notes)
            self.now += trial.run.seconds + 0.05
            if abandon():
                return
            yield position, trial


class Substituting(Simulated):
    """Priorities help, and with them the dives are a waste. Without them the dives are needed."""

    roles = ((1, "y", 1.0), (6, "x", 0.0))
    notes = MappingProxyType(
        {
            "plugins": PLUGINS,
            "roles": [{"role": r, "example": e, "observed": 9, "gain": g} for r, e, g in roles],
        }
    )

    def true_factor(self, policy):
        values = {k: v for rule in policy.rules for k, v in getattr(rule, "values", {}).items()}
        dives = values.get("heuristics/fracdiving/freq") != -1
        if any(getattr(rule, "levels", None) == ((1, 2), (6, 1)) for rule in policy.rules):
            return 0.7 if dives else 0.4
        return 1 if dives else 2


class Unfinishable(Simulated):
    """No solve ends. Neighbourhoods shrink the gap, and a greedy start is first to a solution."""

    def fields(self, order):
        tags = {rule.tag for rule in order.policy.rules}
        luck = np.exp(self.noise * np.random.default_rng(order.seed).normal())
        first = luck * (0.05 if "greedy-start" in tags and self.effects else 1.5)
        objective = 100 + 20 * luck * (0.1 if "explore" in tags and self.effects else 1)
        if order.stage == "profile":
            first = min(first, 0.9 * order.time_limit)
        if first > order.time_limit:
            return {"status": "time_limit", "seconds": order.time_limit, "bound": 50}
        ending = {"objective": objective, "bound": 50, "trace": [(first, objective, 50)]}
        return {"status": "time_limit", "seconds": order.time_limit, **ending}
