"""Validated settings and records, with errors that name the key."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from branchlab.errors import InputError, unknown


class Schema(BaseModel):
    """An immutable pydantic model that refuses unknown keys, NaN and infinity.

    Its keys, and the values of its `Literal` fields, may be written in any letter case.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        keys, choices = _spellings(cls)
        respelt = {}
        for key, value in data.items():
            if (proper := keys.get(str(key).lower(), key)) in respelt:
                raise ValueError(f"the key '{proper}' is given twice, in different letter case")
            if proper in choices and isinstance(value, str):
                value = choices[proper].get(value.strip().lower(), value)
            respelt[proper] = value
        return respelt


@cache
def _spellings(schema: type[BaseModel]) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """The schema's keys, and each key's choices, by their lower case."""
    fields = {field.alias or name: field.annotation for name, field in schema.model_fields.items()}
    choices = {key: _by_lower_case(_choices_in(kind)) for key, kind in fields.items()}
    return _by_lower_case(fields), {key: words for key, words in choices.items() if words}


def _by_lower_case(names: Iterable[str]) -> dict[str, str]:
    """Names that differ in nothing but their case are left out, and so must be written exactly."""
    names = list(names)
    lower = [name.lower() for name in names]
    return {low: name for low, name in zip(lower, names, strict=True) if lower.count(low) == 1}


def _choices_in(annotation: Any) -> Iterator[str]:
    for argument in get_args(annotation):
        if get_origin(annotation) is not Literal:
            yield from _choices_in(argument)
        elif isinstance(argument, str):
            yield argument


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
        cause = str(unknown("key", str(path[-1])[:60], _keys_at(schema, path[:-1])))
        path = path[:-1]
    else:
        cause = error["msg"].removeprefix("Value error, ")
        if isinstance(error["input"], str | int | float | None):
            cause += f" (got {error['input']!r:.40})"
    raise InputError(f"{source}: {place_of(path)}: {cause}" if path else f"{source}: {cause}")


def place_of(path: Sequence[str | int]) -> str:
    """A place in a document, such as `jobs[2].duration`."""
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p:.60}" for p in path).lstrip(".")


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
