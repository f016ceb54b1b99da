"""The search: each solve tries options that the solves so far leave a chance of being the best."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from branchlab.evaluation.runs import Run
from branchlab.instances.cases import Case
from branchlab.tuning.bench import Bench
from branchlab.tuning.costs import estimated_seconds
from branchlab.tuning.knobs import Knob
from branchlab.tuning.space import Space
from branchlab.tuning.surrogate import Surrogate
from branchlab.tuning.trials import Config, Order

_CAP = 3.5
"""A solve is cut off at this multiple of the time that the leader is expected to take."""
_SHORTEST_CAP = 1.0
_BOLDNESS = 0.7
_PRICE = 0.01
"""What an option has to promise, to be preferred to leaving its knob alone."""
_CLEARLY = 0.07
"""In the logarithm of the time. Few solves move an estimate little from its first guess."""
_FIRST_TRIES = 3
_FIRST_IN_PLAY, _SOLVES_AN_INSTANCE = 4, 12
_OPTUNA_EVERY = 10
_MOST_FITTED = 3000
_SCIPS_OWN = "as it is"


class Search:
    """Thompson sampling from a `Surrogate`, interleaved with the proposals of Optuna's TPE,
    which does not share the surrogate's assumptions.

    Attributes
    ----------
    leader
        The options that look best at present.
    shift
        Costs are the logarithm of the seconds plus this, so that trivial instances count little.
    """

    def __init__(
        self, bench: Bench, space: Space, cases: Sequence[Case], longest: float, seed: int
    ) -> None:
        self.bench, self.space, self.longest = bench, space, longest
        profile = [trial.run for trial in bench.trials("profile")]
        seconds = dict(zip((r.instance for r in profile), self.measure(profile), strict=True))
        self.cases = cases
        usual = float(np.median(list(seconds.values())))
        self.shift = self._shift(usual)
        # An instance that the profile had no time for counts as usual until it has been tried.
        self.hardness = {c.name: math.log(seconds.get(c.name, usual) + self.shift) for c in cases}
        self.random = np.random.default_rng([seed, len(bench.journal.trials)])
        self.leader: Config = {}
        self.renew()

    def measure(self, runs: Sequence[Run]) -> np.ndarray:
        """What is to be made small, in seconds."""
        return estimated_seconds(runs)

    def _shift(self, usual: float) -> float:
        return min(1.0, usual / 4)

    def costs(self, runs: Sequence[Run]) -> np.ndarray:
        return np.log(self.measure(runs) + self.shift)

    def without_learning(self, config: Config) -> dict[str, str]:
        """What `config` is compared with, to tell how much of its gain is learning.

        Its own fixed part would flatter it, since that leaves out the heuristics, cuts and strong
        branching whose work the learned rules do. Even the surrogate may take those for a waste, so
        the few solves without learned rules overrule it where they clearly disagree.
        """
        plain = [k for k, (tried, _) in enumerate(self._solves) if not self.space.learns(tried)]
        second, best = Surrogate(self.space, self.hardness), self.best(learned=False)
        self._fit(second, plain, best)
        theirs = second.best(best, learned=False, price=_PRICE)
        for knob in self.space.knobs:
            changed = self.space.normal({**best, knob: theirs.get(knob, _SCIPS_OWN)})
            if second.effect(changed) < second.effect(best) - _CLEARLY:
                best = changed
        return best

    def finalists(self) -> list[dict[str, str]]:
        """The leader, the best without learning, and the best for hard instances."""
        return [dict(self.leader), self.best(learned=False), self.best(harder=1.0)]

    def renew(self) -> None:
        """Take in the space's new options."""
        self.surrogate, self._fitted = Surrogate(self.space, self.hardness), 0
        self._study: Any = None
        self._told = 0
        self.refit()

    def offer(self, knobs: Iterable[Knob], starts: Sequence[Config]) -> list[dict[str, str]]:
        """Take in options. Returns the leader with each of `starts` that holds an untried one."""
        tried = {item for trial in self.bench.trials("search") for item in trial.config.items()}
        offered, leader = set(), self.leader
        for knob in knobs:
            self.space.offer(knob)
            offered |= {(knob.name, option) for option in knob.options} - tried
        self.renew()
        return [{**leader, **start} for start in starts if offered.intersection(start.items())]

    def report(self) -> None:
        solves, gain = len(self.bench.journal.trials), self.gain()
        self.bench.say(f"after {solves} solves, the best policy looks {gain:.1f} times as good")

    def refit(self) -> None:
        trials = self.bench.trials("profile", "search", "race")
        if len(trials) == self._fitted:
            return
        self._fitted, runs = len(trials), [trial.run for trial in trials]
        self._costs = self.costs(runs)
        self._solves = [(trial.config, trial.run.instance) for trial in trials]
        self._finished = np.array([run.solved for run in runs])
        self._fit(self.surrogate, list(range(len(runs))), self.leader)
        self.leader = self.best()

    def _fit(self, surrogate: Surrogate, positions: list[int], around: Config) -> None:
        recent = positions[-_MOST_FITTED:]
        solves = [self._solves[position] for position in recent]
        surrogate.fit(solves, self._costs[recent], self._finished[recent], around)

    def best(self, **wishes: Any) -> dict[str, str]:
        """From the leader and from the best start tried so far, since knobs interact."""
        tried = min((c for c, _ in self._solves[-20:]), key=self.surrogate.effect)
        found = (self.surrogate.best(c, price=_PRICE, **wishes) for c in (self.leader, tried))
        return min(found, key=lambda c: self.surrogate.effect(c, wishes.get("harder", 0.0)))

    def expected_seconds(self, config: Config, cases: Sequence[Case]) -> np.ndarray:
        costs = self.surrogate.costs([(config, case.name) for case in cases])
        return np.maximum(np.exp(costs) - self.shift, self.shift / 10)

    def cap(self, case: Case, racing: bool = False) -> float:
        """The time limit of a solve, which a setting far worse than the leader does not need."""
        expected = float(self.expected_seconds(self.leader, [case])[0])
        return min(max(_CAP * expected, _SHORTEST_CAP), self.longest)

    def draw_cases(self, count: int, thrift: float = 0.7) -> list[Case]:
        """Quick instances come more often, by the power `thrift`. Trivial ones tell little, and so
        do those that cannot finish."""
        cases = self.in_play()
        seconds = self.expected_seconds(self.leader, cases)
        chances = seconds / (seconds + self.shift) * np.where(seconds < self.longest, 1.0, 0.2)
        chances /= (np.minimum(seconds, self.longest) + self.shift / 2) ** thrift
        odds, count = chances / chances.sum(), min(count, len(cases))
        return [cases[k] for k in self.random.choice(len(cases), count, replace=False, p=odds)]

    def in_play(self) -> Sequence[Case]:
        """An instance's first solve tells only how hard it is, so they come in one by one."""
        profiled = max(len(self.bench.trials("profile")), _FIRST_IN_PLAY)
        return self.cases[: profiled + len(self.bench.trials("search")) // _SOLVES_AN_INSTANCE]

    def run(self, until: float, first: Sequence[Config] = ()) -> None:
        """Search until that share of the budget, beginning with a few solves of each of `first`."""
        self.bench.run(self._orders(until, first))
        self.refit()

    def _orders(self, until: float, first: Sequence[Config]) -> Iterator[Order]:
        tried = [trial.config for trial in self.bench.trials("search")]
        starts = {str(c): c for c in map(self.space.normal, first) if c not in tried}
        planned = product(self.draw_cases(_FIRST_TRIES, thrift=1.5), starts.values())
        while self.bench.seconds_until(until) > 0:
            count = len(self.bench.journal.trials)
            if count >= self._fitted + 1 + self._fitted // 50:
                self.refit()
                self.bench.show(f"searching; best so far {self.gain():.1f} times as good")
            case, config = next(planned, None) or (self.draw_cases(1)[0], self._proposal(count))
            seed = int(self.random.integers(1, 2**20))
            yield Order(
                "search", case, self.space.policy(config), seed, self.cap(case), "search", config
            )

    def gain(self) -> float:
        return math.exp(-self.surrogate.effect(self.leader))

    def _proposal(self, count: int) -> Config:
        if count % _OPTUNA_EVERY == 0:
            return self._from_optuna()
        weights = self.surrogate.draw(self.random, _BOLDNESS)
        return self.surrogate.best(self.leader, weights, price=_PRICE)

    def _from_optuna(self) -> Config:
        import optuna

        choices: Any = {
            name: optuna.distributions.CategoricalDistribution([_SCIPS_OWN, *knob.options])
            for name, knob in self.space.knobs.items()
        }
        if self._study is None:
            optuna.logging.set_verbosity(optuna.logging.WARNING)
            seed = int(self.random.integers(2**31))
            self._study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
        for position in range(self._told, len(self._solves)):
            config, instance = self._solves[position]
            config = self.space.normal(config)
            # Optuna knows nothing of instances, so it hears each cost over the instance's own.
            value = self._costs[position] - self.surrogate.costs([(config, instance)])[0]
            self._study.add_trial(
                optuna.trial.create_trial(
                    params={name: config.get(name, _SCIPS_OWN) for name in choices},
                    distributions=choices,
                    value=float(value) + self.surrogate.effect(config),
                )
            )
        self._told = len(self._solves)
        asked = self._study.ask(choices)
        self._study.tell(asked, state=optuna.trial.TrialState.FAIL)  # its solve is added later
        return self.space.normal(asked.params)
