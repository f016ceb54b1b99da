"""What the traffic families share: JSON files, named things, and the choice of a delay cost."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import Field

from branchlab.core.problem import Problem
from branchlab.files import documents
from branchlab.files.schema import Schema, validate
from branchlab.problems.common.events.costs import CostKind, DelayCost

Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
Count = Annotated[int, Field(ge=0, le=10**6)]

_VERSION = 1


def require_distinct(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{count} {what} are named '{name}'")


class Traffic(Schema):
    """An instance whose vehicles pay for their delays."""

    cost: DelayCost = DelayCost()


class TrafficSettings(Schema):
    """`cost` replaces a delay cost of another kind by the standard one of this kind."""

    cost: CostKind | None = None


Instance = TypeVar("Instance", bound=Traffic)


class TrafficProblem(Problem[Instance]):
    """A family whose files are the JSON form of `schema`."""

    schema: ClassVar[Any]

    def read(self, path: Path, settings: TrafficSettings) -> Instance:
        body = documents.read_stamped(path, self.name, _VERSION)
        return self.adopt(validate(self.schema, body, path), settings)

    def adopt(self, instance: Any, settings: TrafficSettings) -> Instance:
        valid = validate(self.schema, instance, f"{self.name} instance")
        if settings.cost is None or settings.cost == valid.cost.kind:
            return valid
        return valid.model_copy(update={"cost": DelayCost.standard(settings.cost)})

    def write(self, instance: Instance, path: Path) -> None:
        documents.write_stamped(path, self.name, _VERSION, instance.model_dump(exclude_none=True))
