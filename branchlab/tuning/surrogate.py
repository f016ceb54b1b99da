"""A Bayesian linear model of the logarithm of a solve's time.

The time of one solve varies by a factor of about 1.5 from seed to seed, so a race between two
settings needs dozens of solves to see a gain of 20%. Here every solve tells about every option in
it. The terms are: one for each instance; one for each option; one for how an option's effect
changes with the instance's hardness; and one for each pair of options of the weightiest knobs.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from branchlab.tuning.space import Space
from branchlab.tuning.trials import Config

_NOISE = 0.33
_WEIGHTY = 7
_PAIR_SPREAD = 0.08
_LEARNED_SPREAD = 0.3
_NEIGHBOURHOOD = 4.0
"""A solve that differs from the leader in this many weighty knobs counts half."""


class Surrogate:
    """The effects of the options of `space` as it is now, on instances of the given hardness."""

    def __init__(self, space: Space, hardness: Mapping[str, float]) -> None:
        self.space, self.hardness = space, dict(hardness)
        knobs = space.knobs.values()
        options = [(knob, name) for knob in knobs for name in knob.options]
        self._column = {(knob.name, name): i for i, (knob, name) in enumerate(options)}
        self._instance = {name: i for i, name in enumerate(hardness)}
        spread = {knob.name: knob.sway + 0.35 * space.share(knob) for knob in knobs}
        self._weighty = sorted(spread, key=spread.__getitem__, reverse=True)[:_WEIGHTY]
        pairs = [
            (self._column[a, first], self._column[b, second])
            for a, b in combinations(self._weighty, 2)
            for first in space.knobs[a].options
            for second in space.knobs[b].options
        ]
        self._pairs = np.array(pairs, int).reshape(-1, 2).T
        means, spreads = [], []
        for knob, name in options:
            option = knob.options[name]
            share = space.share(knob) if knob.spends else 0.5
            means.append(-option.saves * share)
            spreads.append(max(spread[knob.name], 0.05, _LEARNED_SPREAD * option.learned / 2))
        self._size = size = len(options)
        self._prior = np.concatenate([means, np.zeros(size + len(pairs) + len(hardness))])
        self._prior[-len(hardness) :] = list(hardness.values())
        self._spread = np.concatenate(
            [spreads, 0.4 * np.array(spreads), [_PAIR_SPREAD] * len(pairs), [1.0] * len(hardness)]
        )
        self._centre = float(np.mean(list(hardness.values())))
        self.weights, self._root = self._prior, np.diag(1 / self._spread)

    def _chosen(self, config: Config) -> np.ndarray:
        chosen = np.zeros(self._size)
        chosen[[self._column[item] for item in self.space.normal(config).items()]] = 1
        return chosen

    def _terms(self, chosen: np.ndarray, harder: float) -> np.ndarray:
        pairs = chosen[self._pairs[0]] * chosen[self._pairs[1]]
        return np.concatenate([chosen, harder * chosen, pairs])

    def _row(self, config: Config, instance: str) -> np.ndarray:
        harder = float(np.clip(self.hardness[instance] - self._centre, -2, 2))
        own = np.arange(len(self._instance)) == self._instance[instance]
        return np.concatenate([self._terms(self._chosen(config), harder), own])

    def fit(
        self,
        solves: Sequence[tuple[Config, str]],
        costs: np.ndarray,
        finished: np.ndarray,
        leader: Config,
    ) -> None:
        """Fit most closely around `leader`, and give outliers and estimated costs less say."""
        rows = np.array([self._row(config, instance) for config, instance in solves])
        apart = [sum(c.get(k) != leader.get(k) for k in self._weighty) for c, _ in solves]
        variance = (
            _NOISE**2 * (1 + (np.array(apart) / _NEIGHBOURHOOD) ** 2) * (1.5 - 0.5 * finished)
        )
        trust = np.ones(len(rows))
        for _ in range(2):
            weighted = rows.T * (trust / variance)
            self._root = np.linalg.cholesky(weighted @ rows + np.diag(self._spread**-2.0))
            shift = cho_solve((self._root, True), weighted @ (costs - rows @ self._prior))
            self.weights = self._prior + shift
            surprise = np.abs(costs - rows @ self.weights) / np.sqrt(variance)
            trust = 2 / np.maximum(surprise, 2)
        self.hardness = dict(zip(self.hardness, self.weights[-len(self.hardness) :], strict=True))

    def cost(self, config: Config, instance: str) -> float:
        return float(self._row(config, instance) @ self.weights)

    def effect(self, config: Config, harder: float = 0.0) -> float:
        """The logarithm of its time over that of untouched SCIP, on a typical instance."""
        return self._value(config, self.weights, harder)

    def _value(self, config: Config, weights: np.ndarray, harder: float) -> float:
        terms = self._terms(self._chosen(config), harder)
        return float(terms @ weights[: len(terms)])

    def draw(self, random: np.random.Generator, boldness: float) -> np.ndarray:
        """Weights that the solves so far leave plausible."""
        noise = random.standard_normal(len(self.weights))
        return self.weights + boldness * solve_triangular(self._root, noise, lower=True, trans="T")

    def best(
        self,
        start: Config,
        weights: np.ndarray | None = None,
        *,
        harder: float = 0.0,
        learned: bool = True,
        price: float = 0.0,
    ) -> dict[str, str]:
        """The best options, changing one knob at a time. Each has to gain at least `price`."""
        known = self.weights if weights is None else weights
        config = dict(start if learned else self.space.fixed_part(start))

        def value(config: Config) -> float:
            return self._value(config, known, harder) + price * len(self.space.normal(config))

        for _ in range(3):
            before = dict(config)
            for name, knob in self.space.knobs.items():
                others = {key: option for key, option in config.items() if key != name}
                allowed = (o for o, option in knob.options.items() if learned or not option.learned)
                config = min([others, *({**others, name: o} for o in allowed)], key=value)
            if config == before:
                break
        return self.space.normal(config)
