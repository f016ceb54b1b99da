"""Today's package offers all that was released. Additions pass; removals and changes fail."""

import json
import sys
from importlib import import_module
from pathlib import Path

import pytest

import branchlab
from branchlab.experiments.config import Config, presets
from tests.released import surface
from tests.released.surface import REQUIRED

RELEASED = json.loads(Path(__file__).with_name("0.1.0.json").read_text())


def broken_calls(released, today):
    """How a call that fitted the `released` parameters could fail, or mean something else."""
    before, now = ([entry.split(" ", 2) for entry in side] for side in (released, today))
    places = {name: place for place, (name, _, _) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        if name not in places:
            yield f"{name} is gone"
            continue
        _, new_kind, new_default = now[places[name]]
        if new_kind != kind:
            yield f"{name} was {kind} and is {new_kind}"
        elif "POSITIONAL" in kind and places[name] != place:
            yield f"{name} has moved"
        if default not in (REQUIRED, new_default):
            yield f"the default of {name} was {default} and is {new_default}"
    known = {name for name, _, _ in before}
    for name, kind, default in now:
        if name not in known and default == REQUIRED and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def losses(released, today, place=""):
    """What `today` lacks or has changed of `released`."""
    for key, old in released.items():
        here, new = f"{place}/{key}", today.get(key)
        if key == "choices" and new is None:
            continue  # no longer a fixed list; another test tries the released words
        if new is None:
            yield f"{here} is gone"
        elif isinstance(old, dict):
            yield from losses(old, new, here)
        elif key == "parameters":
            yield from (f"{place}: {fault}" for fault in broken_calls(old, new))
        elif key == "abstract":
            yield from (f"{place}: subclasses now need {n}" for n in new if n not in old)
        elif isinstance(old, list):
            yield from (f"{here}: {item} is gone" for item in old if item not in new)
        elif old != new and (key, old) != ("default", REQUIRED):
            yield f"{here} was {old} and is {new}"


def assert_kept(released, today):
    lost = list(losses(released, today))
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize("name", RELEASED["modules"])
def test_modules_keep_their_names_members_and_parameters(name):
    module, released = import_module(name), RELEASED["modules"][name]
    offered = [n for n in getattr(module, "__all__", released) if n in released]
    assert_kept(
        released, {n: surface.describe(getattr(module, n)) for n in offered if hasattr(module, n)}
    )


def test_commands_keep_their_arguments_and_flags():
    assert_kept(RELEASED["commands"], surface.commands())


def test_configs_keep_their_keys_and_defaults():
    assert_kept(RELEASED["config"], surface.config_keys())


@pytest.mark.parametrize(("stage", "key"), [("collect", "decision"), ("train", "model")])
def test_configs_take_every_released_decision_and_model(stage, key):
    for word in RELEASED["config"][f"{stage}.{key}"]["choices"]:
        stages = {"collect": {"learned": {}}, stage: {"learned": {key: word}}}
        config = Config.model_validate({"problem": {"name": "setcover"}, **stages})
        assert getattr(getattr(config, stage)["learned"], key) == word


@pytest.mark.parametrize("name", RELEASED["families"])
def test_families_keep_their_formulations_size_keys_and_settings(name):
    assert_kept(RELEASED["families"][name], surface.family(name))


def test_presets_keep_their_names():
    assert set(RELEASED["presets"]) <= set(presets())


@pytest.mark.parametrize("name", RELEASED["policies"])
def test_policies_keep_their_names(name):
    assert branchlab.as_policy(name).name == name


def test_feature_sets_keep_their_names_and_columns():
    assert_kept(RELEASED["feature sets"], surface.feature_sets())


@pytest.mark.parametrize("group", RELEASED["entry points"])
def test_an_installed_package_still_registers_a_family(group, tmp_path, monkeypatch):
    info = tmp_path / "outside-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: outside\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[{group}]\nfrom-outside = outside_family:FAMILY\n")
    source = "import branchlab\nFAMILY = branchlab.get_problem('indset')\n"
    (tmp_path / "outside_family.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert branchlab.get_problem("from-outside") is sys.modules.pop("outside_family").FAMILY


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        (lambda a, b=1, new=0, *, c=2, other=3: 0, None),
        (lambda a=0, b=1, *, c=2: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, new=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b was POSITIONAL_OR_KEYWORD and is KEYWORD_ONLY"),
        (lambda a, b=1, *, c=3: 0, "the default of c was 2 and is 3"),
        (lambda a, b=1, *, c=2, new: 0, "new is new and required"),
    ],
)
def test_the_comparison_passes_additions_and_names_each_change(today, fault):
    released = surface.parameters(lambda a, b=1, *, c=2: 0)
    assert list(broken_calls(released, surface.parameters(today))) == ([fault] if fault else [])
