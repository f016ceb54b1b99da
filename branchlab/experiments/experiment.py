"""One experiment in its output folder. Each product is made when first needed, or reused."""

import sys
from collections.abc import Callable
from functools import reduce
from itertools import product
from operator import add
from pathlib import Path
from typing import Any

from branchlab.datasets.collection import collect
from branchlab.datasets.dataset import Dataset
from branchlab.datasets.recorder import Collection
from branchlab.decisions.registry import baseline_names
from branchlab.errors import InputError, unknown
from branchlab.evaluation.grid import Method, evaluate
from branchlab.evaluation.results import Results
from branchlab.experiments.config import CollectConfig, Config, EvaluateConfig, MethodConfig
from branchlab.files.digests import digest
from branchlab.instances.cases import Split, split
from branchlab.policies.base import Policy
from branchlab.policies.registry import as_policy
from branchlab.policies.storage import SUFFIX, load_policy, save_policy
from branchlab.training import diagnosis
from branchlab.training.evolution import finetune
from branchlab.training.imitation import train
from branchlab.training.selection import select
from branchlab.training.settings import Training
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
            for method in evaluation.methods.values():
                texts.append(method.policy)
                for case in cases[:1]:
                    case.varied(method.formulation, method.settings)
        for part in {part.strip() for text in texts for part in text.split("+")}:
            if part not in (*config.train, *config.select):
                self._given_policy(part)

    def _given_policy(self, name: str) -> Policy:
        if (self.home / name).is_file():
            return load_policy(self.home / name)
        if name.startswith("learned") and not Path(name).suffix:
            known = [*self.config.train, *self.config.select, *baseline_names()]
            raise unknown("policy", name, known)
        return as_policy(name)

    def policy(self, text: str) -> Policy:
        """The policy that `text` names; its parts may be this experiment's own."""
        return as_policy([self._part(part.strip()) for part in text.split("+")])

    def _part(self, name: str) -> Policy:
        if name not in (*self.config.train, *self.config.select):
            return self._given_policy(name)
        if name not in self._policies:
            if name in self._making:
                raise InputError(f"policy '{name}' depends on itself")
            self._making.append(name)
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
            return self._stored(
                digest(name, data.digest, options),
                lambda: train(data, name=name, checkpoints=folder, **options),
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

    def _select(self, name: str) -> Policy:
        config = self.config.select[name]
        joined = map("+".join, product(*config.grid)) if config.grid else ()
        policy = select(
            [self.policy(text) for text in (*config.candidates, *joined)],
            self.instances.valid[: config.valid],
            name=name,
            time_limit=config.time_limit or self.config.evaluate.time_limit,
            out=self.out,
            workers=self.workers,
        )
        print(f"{name}: selected {policy.origin[name]['selected']}", file=sys.stderr)
        return policy

    def collect_all(self) -> None:
        for name in self.config.collect:
            self.dataset(name)

    def train_all(self) -> None:
        for name in (*self.config.train, *self.config.select):
            self.policy(name)

    def _test_instances(self, config: EvaluateConfig) -> Split:
        changes: dict[str, Any] = {} if config.test is None else {"test": config.test}
        if config.size:
            changes["size"] = self.config.problem.size | config.size
        return self._split(**changes) if changes else self.instances

    def evaluate(self, study: str | None = None) -> Results:
        """The main evaluation, or a study, which goes into a folder of its own."""
        config = self.config.evaluate if study is None else self.config.studies[study]
        named = config.methods or {
            name: MethodConfig(policy=name)
            for name in ("default", *self.config.train, *self.config.select)
        }
        methods = {
            name: Method(self.policy(method.policy), method.formulation, method.settings)
            for name, method in named.items()
        }
        folder = self.out if study is None else self.out / "studies" / study
        results = evaluate(
            self._test_instances(config).test,
            methods,
            seeds=config.seeds,
            time_limit=config.time_limit,
            baseline=config.baseline,
            out=folder,
            store=self.out / "runs",
            workers=self.workers,
        )
        results = results.model_copy(update={"config": self.config.model_dump(mode="json")})
        results.save(folder)
        return results
