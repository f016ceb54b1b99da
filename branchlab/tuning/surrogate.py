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

from branchlab.tuning.scip_knobs import WORSE_WHEN_HARD
from branchlab.tuning.space import Space
from branchlab.tuning.trials import Config

_NOISE = 0.36
_WEIGHTY = 7
_PAIR_SPREAD = 0.06
_LEAST_SPREAD = 0.04
_NEIGHBOURHOOD = 4.0
"""A solve that differs from the leader in this many weighty knobs counts half."""


class Surrogate:
    """The effects of the options of `space` as it is now, on instances of the given hardness."""

    def __init__(self, space: Space, hardness: Mapping[str, float]) -> None:
        self._hardness = np.array(list(hardness.values()))
        knobs = space.knobs.values()
        options = [(knob, name) for knob in knobs for name in knob.options]
        self._column = {(knob.name, name): i for i, (knob, name) in enumerate(options)}
        self._learned = np.array([knob.options[name].learned for knob, name in options])
        self._same_knob = np.array([[a is b for a, _ in options] for b, _ in options])
        self._idles = np.array(
            [[name in b.idle_under.get(a.name, ()) for b, _ in options] for a, name in options],
            float,
        )
        self._needs = np.array(
            [[b.needs == (a.name, name) for b, _ in options] for a, name in options], float
        )
        self._instance = {name: i for i, name in enumerate(hardness)}
        spread = {knob.name: knob.sway + 0.15 * space.share(knob) for knob in knobs}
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
            spreads.append(max(spread[knob.name], _LEAST_SPREAD))
        slopes = [WORSE_WHEN_HARD.get((knob.name, name), 0.0) for knob, name in options]
        self._prior = np.concatenate([means, slopes, np.zeros(len(pairs)), self._hardness])
        self._spread = np.concatenate(
            [spreads, 0.4 * np.array(spreads), [_PAIR_SPREAD] * len(pairs), [1.0] * len(hardness)]
        )
        self.weights, self._root = self._prior, np.diag(1 / self._spread)

    def _marks(self, config: Config) -> np.ndarray:
        """1 for each option of `config` that is on offer."""
        marks = np.zeros(len(self._column))
        marks[[self._column[item] for item in config.items() if item in self._column]] = 1
        return marks

    def _acting(self, marks: np.ndarray) -> np.ndarray:
        return marks * (marks @ self._idles == 0) * (marks @ self._needs == self._needs.sum(axis=0))

    def _terms(self, marks: np.ndarray, harder: np.ndarray | float) -> np.ndarray:
        """A row of terms, without the instance's, for each row of marks."""
        acting = self._acting(marks)
        pairs = acting[:, self._pairs[0]] * acting[:, self._pairs[1]]
        return np.hstack([acting, np.reshape(harder, (-1, 1)) * acting, pairs])

    def _rows(self, solves: Sequence[tuple[Config, str]]) -> np.ndarray:
        instances = np.array([self._instance[instance] for _, instance in solves])
        harder = np.clip(self._hardness - self._hardness.mean(), -2, 2)[instances]
        terms = self._terms(np.array([self._marks(config) for config, _ in solves]), harder)
        return np.hstack([terms, np.eye(len(self._instance))[instances]])

    def fit(
        self,
        solves: Sequence[tuple[Config, str]],
        costs: np.ndarray,
        finished: np.ndarray,
        leader: Config,
    ) -> None:
        """Fit most closely around `leader`, and give outliers and estimated costs less say."""
        rows = self._rows(solves)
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
        self._hardness = self.weights[-len(self._instance) :]

    def costs(self, solves: Sequence[tuple[Config, str]]) -> np.ndarray:
        return self._rows(solves) @ self.weights

    def effect(self, config: Config, harder: float = 0.0) -> float:
        """The logarithm of its time over that of untouched SCIP, on a typical instance."""
        terms = self._terms(self._marks(config)[None], harder)[0]
        return float(terms @ self.weights[: len(terms)])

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
        allowed = ~self._learned | learned
        marks, lowest = self._marks(start) * allowed, np.inf
        while True:
            cleared = marks * ~self._same_knob
            moves = np.vstack([marks, cleared[marks > 0], (cleared + np.eye(len(marks)))[allowed]])
            terms = self._terms(moves, harder)
            values = terms @ known[: terms.shape[1]] + price * self._acting(moves).sum(axis=1)
            if values.min() >= lowest - 1e-9:
                acting = self._acting(marks)
                return dict(item for item, column in self._column.items() if acting[column])
            marks, lowest = moves[values.argmin()], values.min()
