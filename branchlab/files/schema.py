"""Validated settings and records, with errors that name the key."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from branchlab.errors import InputError, unknown


class Schema(BaseModel):
    """An immutable pydantic model that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


S = TypeVar("S", bound=BaseModel)


def validate(schema: type[S], data: Any, source: object) -> S:
    """`data` as a `schema`, or an `InputError` that begins with `source`."""
    try:
        return schema.model_validate(data)
    except ValidationError as invalid:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        error = min(invalid.errors(), key=lambda e: e["type"] != "extra_forbidden")
    path = error["loc"]
    if error["type"] == "extra_forbidden":
        cause = str(unknown("key", str(path[-1]), _keys_at(schema, path[:-1])))
        path = path[:-1]
    else:
        cause = error["msg"].removeprefix("Value error, ")
        if isinstance(error["input"], str | int | float | None):
            cause += f" (got {error['input']!r:.40})"
    place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    raise InputError(f"{source}: {place}: {cause}" if place else f"{source}: {cause}")


def _keys_at(schema: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    for step in path:
        if isinstance(step, str) and step in schema.model_fields:
            schema = next(_schemas_in(schema.model_fields[step].annotation), schema)
    return [field.alias or name for name, field in schema.model_fields.items()]


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)
