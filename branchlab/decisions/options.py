"""The table `rule` of collection and training, and the name of a kind as a setting."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, SerializerFunctionWrapHandler, model_serializer

from branchlab.decisions.registry import KINDS
from branchlab.files.schema import Schema


def _registered(name: str) -> str:
    lower = name.strip().lower()
    return KINDS[lower if lower in KINDS.names() else name].name


KindName = Annotated[str, AfterValidator(_registered)]


class RuleOptions(Schema):
    """Settings that lead to a rule.

    Attributes
    ----------
    rule
        Values for the fields of the kind's `ScoredRule`, other than its scorer.
    """

    rule: dict[str, Any] = Field(default_factory=dict)

    @model_serializer(mode="wrap")
    def _without_empty_table(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Finished work is found by a digest of its settings, which an unused table must keep."""
        return {key: value for key, value in dump(self).items() if key != "rule" or value}
