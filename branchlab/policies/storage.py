"""Policy files: one safetensors file with the rules, their feature sets and their origin."""

import hashlib
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import cloudpickle

from branchlab.core.kind import DecisionKind
from branchlab.core.rule import Rule
from branchlab.decisions.registry import KINDS
from branchlab.errors import InputError
from branchlab.files.store import Record, Store
from branchlab.files.tensors import checksum, read_tensors, write_tensors
from branchlab.policies.base import Policy

VERSION = 1
SUFFIX = ".safetensors"

TUNED_FILE = f"policy{SUFFIX}"

_BASELINE = "baseline"


def _record(rule: Rule, store: Store) -> Record:
    """A built-in kind is told by its rule, as in the first files; any other is named."""
    kind = KINDS[rule.kind]
    named = {} if kind.name in KINDS.built_in else {"kind": kind.name}
    for name, baseline in kind.baselines.items():
        if rule == baseline:
            return {**named, "rule": _BASELINE, "name": name}
    if type(rule) not in kind.rules:
        raise InputError(
            f"a {type(rule).__name__} cannot be saved: files hold no code, and it is not among "
            f"the rules of '{kind.name}'"
        )
    return {**rule.save(store), **named, "rule": rule.tag}


def _rule(record: Record, store: Store) -> Rule:
    body = dict(record)
    tag = body.pop("rule")
    names = [str(body.pop("kind"))] if "kind" in body else KINDS.built_in
    for name in names:
        if (rule := _rule_of(KINDS[name], tag, body, store)) is not None:
            return rule
    raise ValueError(f"unknown rule {body['name'] if tag == _BASELINE else tag!r}")


def _rule_of(kind: DecisionKind, tag: str, body: Record, store: Store) -> Rule | None:
    if tag == _BASELINE:
        return kind.baselines.get(body["name"])
    return next((rule.load(body, store) for rule in kind.rules if rule.tag == tag), None)


def save_policy(policy: Policy, path: str | PathLike[str]) -> None:
    """Write a policy as one file, which holds no code.

    Parameters
    ----------
    policy
        Trained rules and baselines. One made of your own functions is refused.
    path
        The file, by convention ending in `.safetensors`. It is replaced whole or not at all.

    Examples
    --------
    >>> branchlab.save_policy(branchlab.train(data), "learned.safetensors")
    """
    store = Store()
    rules = [_record(rule, store) for rule in policy.rules]
    header = {"name": policy.name, "origin": dict(policy.origin), "rules": rules}
    write_tensors(Path(path), "policy", VERSION, header, store.arrays)


def load_policy(path: str | PathLike[str], *, module: Callable[..., Any] | None = None) -> Policy:
    """Read a policy file. No code in it is run, and none that it names is imported.

    Parameters
    ----------
    path
        What `save_policy` wrote, or the folder of `tune`. A kind of decision or a type of model
        from outside branchlab must be registered first.
    module
        For a policy trained from your own `torch.nn.Module`: what `train` was given, to load the
        weights into.

    Returns
    -------
    Policy
        With its name and origin.
    """
    path = Path(path)
    if path.is_dir():
        if not (path / TUNED_FILE).exists():
            found = sorted([*path.glob(f"*{SUFFIX}"), *path.glob(f"policies/*{SUFFIX}")])
            hint = f"did you mean {found[0]}?" if found else "give a policy file"
            raise InputError(f"{path} is a folder without the {TUNED_FILE} of `tune`; {hint}")
        path /= TUNED_FILE
    header, arrays = read_tensors(path, "policy", VERSION)
    store = Store(arrays, module)
    try:
        rules = tuple(_rule(record, store) for record in header["rules"])
        return Policy(rules, str(header["name"]), dict(header["origin"]))
    except (LookupError, TypeError, ValueError, RuntimeError, BadZipFile) as error:
        raise InputError(f"{path}: cannot load this policy: {error}") from None


def policy_digest(policy: Policy) -> str:
    """Equal for policies that act alike, whatever their names and origins."""
    store = Store()
    try:
        rules = [_record(rule, store) for rule in policy.rules]
    except InputError:
        return hashlib.sha256(cloudpickle.dumps(policy.rules)).hexdigest()
    return checksum({"rules": rules}, store.arrays)
