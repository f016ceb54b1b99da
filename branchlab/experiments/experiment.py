"""One experiment in its output folder. Each product is made when first needed, or reused."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import add
from pathlib import Path
from typing import Any

from branchlab.core.solver import Clock
from branchlab.datasets.collection import collect
from branchlab.datasets.dataset import Dataset
from branchlab.datasets.recorder import Collection
from branchlab.decisions.registry import baseline_names
from branchlab.errors import InputError, unknown
from branchlab.evaluation.grid import Method, evaluate, names_highs
from branchlab.evaluation.published import published_values
from branchlab.evaluation.results import Results
from branchlab.evaluation.runs import Goal
from branchlab.experiments.config import CollectConfig, Config, EvaluateConfig, MethodConfig
from branchlab.files.digests import digest
from branchlab.instances.splits import Split, split
from branchlab.policies.base import Policy
from branchlab.policies.registry import as_policy, pretrained_names
from branchlab.policies.storage import SUFFIX, TUNED_FILE, load_policy, save_policy
from branchlab.training import diagnosis
from branchlab.training.evolution import finetune
from branchlab.training.imitation import train
from branchlab.training.selection import select
from branchlab.training.settings import Training
from branchlab.tuning.outcome import Tuning
from branchlab.tuning.sources import gather
from branchlab.tuning.tuner import tune
from branchlab.workers import Workers


class Experiment:
    """The datasets, policies and evaluations of a config.

    Attributes
    ----------
    home
        The folder against which the config's policy files are named.
    """

    def __init__(self, config: Config, home: Path, out: Path, workers: Workers) -> None:
        self.config, self.home, self.out, self.workers = config, home, out, workers
        self.instances = self._split()
        self._datasets: dict[str, Dataset] = {}
        self._policies: dict[str, Policy] = {}
        self._tunings: dict[str, Tuning] = {}
        self._making: list[str] = []
        self._check_references()

    def _split(self, **changes: Any) -> Split:
        arguments = self.config.problem.model_dump() | changes
        return split(arguments.pop("name"), **arguments)

    def _check_references(self) -> None:
        """Find a misspelt name now, and not after an hour of collection."""
        config = self.config
        texts = [dataset.policy for dataset in config.collect.values()]
        for dataset in config.collect.values():
            self._instances_to_collect(dataset)
        for selection in config.select.values():
            texts += selection.candidates + [entry for row in selection.grid for entry in row]
        for evaluation in (config.evaluate, *config.studies.values()):
            cases = self._test_instances(evaluation).test
            published_values(evaluation.best_known, [])
            for method in evaluation.methods.values():
                if self._is_highs(method):
                    plain = self._method(method)
                else:
                    plain = Method(None, method.formulation, method.settings)
                    texts.append(method.policy)
                for case in cases[:1]:
                    plain.applied(case)
        if config.tune:
            gather(self.instances, None, None, {}, {})
        for part in {part.strip() for text in texts for part in text.split("+")}:
            if part not in config.own_policies:
                self._given_policy(part)

    def _given_policy(self, name: str) -> Policy:
        if (self.home / name).is_file() or (self.home / name / TUNED_FILE).is_file():
            return load_policy(self.home / name)
        if names_highs(name):
            raise InputError("'highs' is another solver: it can be a method, but not in a policy")
        try:
            return as_policy(name)
        except InputError:
            if Path(name).suffix or "/" in name:
                raise
        known = [*self.config.own_policies, "default", *baseline_names(), *pretrained_names()]
        raise unknown("policy", name, known)

    def policy(self, text: str) -> Policy:
        """The policy that `text` names; its parts may be this experiment's own."""
        return as_policy([self._part(part.strip()) for part in text.split("+")])

    def _part(self, name: str) -> Policy:
        if name not in self.config.own_policies:
            return self._given_policy(name)
        if name not in self._policies:
            if name in self._making:
                raise InputError(f"policy '{name}' depends on itself")
            self._making.append(name)
            if name in self.config.tune:
                policy = self._tuned(name)
            else:
                policy = self._train(name) if name in self.config.train else self._select(name)
            self._making.pop()
            save_policy(policy, self.out / "policies" / f"{name}{SUFFIX}")
            self._policies[name] = policy
        return self._policies[name]

    def dataset(self, name: str) -> Dataset:
        if name not in self._datasets:
            config = self.config.collect[name]
            self._datasets[name] = self._collect(name, config, self.policy(config.policy))
        return self._datasets[name]

    def _instances_to_collect(self, config: CollectConfig) -> Split:
        problem, whole = self.config.problem, self.instances
        if config.size or config.settings:
            whole = self._split(
                size=problem.size | config.size, settings=problem.settings | config.settings
            )
        return Split(whole.train[: config.train], whole.valid[: config.valid], [])

    def _collect(self, folder: str, config: CollectConfig, policy: Policy) -> Dataset:
        instances = self._instances_to_collect(config)
        options = config.model_dump(include=set(Collection.model_fields))
        return collect(
            instances, self.out / "data" / folder, policy, workers=self.workers, **options
        )

    def _stored(self, key: str, make: Callable[[], Policy]) -> Policy:
        path = self.out / "models" / f"{key}{SUFFIX}"
        if not path.exists():
            save_policy(make(), path)
        try:
            return load_policy(path)
        except InputError as error:
            raise InputError(f"{error}; delete it to train again") from None

    def _train(self, name: str) -> Policy:
        config = self.config.train[name]
        sources = config.sources or list(self.config.collect)
        data = reduce(add, map(self.dataset, sources))
        options = config.model_dump(include=set(Training.model_fields))

        def context(source: str) -> Policy:
            collection = self.config.collect[source]
            return self.policy(collection.policy).without(collection.decision)

        def fit(data: Dataset) -> Policy:
            folder = self.out / "models" / "checkpoints"
            kept = data.narrowed(config.features) if config.features else data
            return self._stored(
                digest(name, data.digest, options, *filter(None, [config.features])),
                lambda: train(kept, name=name, checkpoints=folder, **options),
            )

        policy = fit(data)
        # DAgger: the expert labels the decisions that the policy itself runs into.
        for number in range(1, config.dagger + 1):
            for source in sources:
                collection = self.config.collect[source]
                again = collection.model_copy(update={"seed": collection.seed + number})
                folder = f"{name}-dagger{number}" + f"-{source}" * (len(sources) > 1)
                data += self._collect(folder, again, policy + context(source))
            policy = fit(data)
        print(diagnosis.as_text(name, policy.origin[name]["diagnosis"]), file=sys.stderr)
        if config.finetune is not None:
            how = {"out": self.out, "workers": self.workers, **config.finetune.model_dump()}
            policy = finetune(policy, self.instances, context=context(sources[0]), **how)
        return policy

    def tuning(self, name: str) -> Tuning:
        if name not in self._tunings:
            terms = self.config.tune[name].model_dump()
            seen = Split(self.instances.train, self.instances.valid, [])
            # A tuning goes on in its folder under a larger budget. Other changes need a new one.
            cases = sorted((case.name, case.digest) for case in (*seen.train, *seen.valid))
            folder = self.out / "tunings" / f"{name}-{digest(cases, terms | {'budget': 0})[:8]}"
            print(f"{name}: tuning in {folder}", file=sys.stderr)
            self._tunings[name] = tune(seen, folder, workers=self.workers, **terms)
            print(f"{name}: {self._tunings[name].verdict}", file=sys.stderr)
        return self._tunings[name]

    def _tuned(self, name: str) -> Policy:
        policy = self.tuning(name).policy
        # Every tuning gives its parts the same names, and an evaluation may hold several.
        origin = {f"{name}: {part}": record for part, record in policy.origin.items()}
        return replace(policy, name=name, origin=origin)

    def _clock(self, own: Clock | None) -> Clock:
        return own or self.config.evaluate.clock or "wall"

    def _goal(self, own: Goal | None) -> Goal:
        return own or self.config.evaluate.goal or "proof"

    def _select(self, name: str) -> Policy:
        config = self.config.select[name]
        joined = map("+".join, product(*config.grid)) if config.grid else ()
        policy = select(
            [self.policy(text) for text in (*config.candidates, *joined)],
            self.instances.valid[: config.valid],
            name=name,
            time_limit=config.time_limit or self.config.evaluate.time_limit,
            clock=self._clock(config.clock),
            goal=self._goal(config.goal),
            out=self.out,
            workers=self.workers,
        )
        print(f"{name}: selected {policy.origin[name]['selected']}", file=sys.stderr)
        return policy

    def collect_all(self) -> None:
        for name in self.config.collect:
            self.dataset(name)

    def tune_all(self) -> None:
        for name in self.config.tune:
            self.policy(name)

    def train_all(self) -> None:
        for name in self.config.own_policies:
            self.policy(name)

    def _test_instances(self, config: EvaluateConfig) -> Split:
        changes: dict[str, Any] = {} if config.test is None else {"test": config.test}
        if config.size:
            changes["size"] = self.config.problem.size | config.size
        return self._split(**changes) if changes else self.instances

    def _is_highs(self, method: MethodConfig) -> bool:
        named = names_highs(method.policy) and method.policy not in self.config.own_policies
        return named or method.solver == "highs"

    def _method(self, method: MethodConfig) -> Method:
        if not self._is_highs(method):
            return Method(self.policy(method.policy), method.formulation, method.settings)
        if method.policy != "default" and not names_highs(method.policy):
            raise InputError(f"HiGHS runs as it ships: it cannot take the policy '{method.policy}'")
        return Method(None, method.formulation, method.settings, "highs")

    def _methods(self, config: EvaluateConfig) -> tuple[dict[str, Method], list[str]]:
        """By name; and the names of those that make up the ablation."""
        methods = {name: self._method(method) for name, method in config.methods.items()}
        if config.ablate is None:
            everything = ("default", *self.config.own_policies)
            return methods or {name: Method(self.policy(name)) for name in everything}, []
        parts = self.tuning(config.ablate).parts
        if taken := methods.keys() & parts.keys():
            raise InputError(f"the ablation needs the name '{min(taken)}' for a method of its own")
        added = {config.ablate: self.policy(config.ablate), **parts}
        return methods | {name: Method(policy) for name, policy in added.items()}, list(added)

    def evaluate(self, study: str | None = None) -> Results:
        """The main evaluation, or a study, which goes into a folder of its own."""
        config = self.config.evaluate if study is None else self.config.studies[study]
        methods, ablation = self._methods(config)
        folder = self.out if study is None else self.out / "studies" / study
        results = evaluate(
            self._test_instances(config).test,
            methods,
            seeds=config.seeds,
            time_limit=config.time_limit,
            clock=self._clock(config.clock),
            baseline=config.baseline,
            goal=self._goal(config.goal),
            best_known=config.best_known or self.config.evaluate.best_known,
            out=folder,
            store=self.out / "runs",
            workers=self.workers,
        )
        about = {
            "config": self.config.model_dump(mode="json"),
            "tunings": {name: made.verdict.sentences for name, made in self._tunings.items()},
            "ablation": ablation,
        }
        results = results.model_copy(update=about)
        results.save(folder)
        return results
