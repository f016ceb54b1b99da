"""A user's type checker sees the public API, and importing it stays cheap."""

import inspect
import json
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_origin

import branchlab
import branchlab.ecole
from tests.released.surface import members, ours

ROOT = Path(branchlab.__file__).parents[1]
MISTAKES = {
    "branchlab.slove('a.lp')": "attr-defined",
    "branchlab.solve('a.lp', time_limit='soon')": "arg-type",
    "branchlab.solve('a.lp').objectve": "attr-defined",
    "branchlab.evaluate([], methods=3)": "arg-type",
    "ecole.enviroment": "attr-defined",
    "ecole.environment.Brnching()": "attr-defined",
    "ecole.scip.Model.from_file(3)": "arg-type",
    "ecole.scip.Model.from_file('a.lp').is_slved": "attr-defined",
}


def test_mypy_knows_every_public_name_and_rejects_mistakes(tmp_path):
    names = [f"branchlab.{name}" for name in branchlab.__all__]
    names += [f"ecole.{name}" for name in branchlab.ecole.__all__]
    lines = ["import branchlab", "import branchlab.ecole as ecole", *MISTAKES]
    lines += [f"reveal_type({name})" for name in names]
    program = tmp_path / "program.py"
    # For a text that it has seen, mypy would repeat its old messages under the old path.
    program.write_text("\n".join([*lines, f"# {program}"]))
    # The cache is the one that the lint step fills, so the package is not analysed twice.
    command = [sys.executable, "-m", "mypy", "--output=json", program]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    messages = [m for m in map(json.loads, output.splitlines()) if m["file"] == str(program)]

    errors = {lines[m["line"] - 1]: m["code"] for m in messages if m["severity"] == "error"}
    assert errors == MISTAKES
    revealed = [m["message"] for m in messages if m["message"].startswith("Revealed type")]
    types = dict(zip(names, revealed, strict=True))
    assert [name for name in names if types[name].endswith('"Any"')] == []
    assert types["branchlab.solve"].endswith('.Result"')


def classes_in(annotation):
    if inspect.isclass(origin := get_origin(annotation) or annotation):
        yield origin
    for part in annotation if isinstance(annotation, list) else get_args(annotation):
        yield from classes_in(part)


def test_the_types_that_public_functions_take_are_exported():
    public = [getattr(branchlab, name) for name in branchlab.__all__]
    classes = [thing for thing in public if inspect.isclass(thing) and ours(thing)]
    methods = [getattr(cls, name, None) for cls in classes for name in members(cls)]
    functions = [*filter(inspect.isfunction, public), *filter(inspect.isroutine, methods)]
    functions += [cls for cls in classes if not issubclass(cls, Exception)]
    taken = {
        cls
        for function in filter(callable, functions)
        for parameter in inspect.signature(function).parameters.values()
        for cls in classes_in(parameter.annotation)
    }
    assert branchlab.Workers in taken
    assert set(filter(ours, taken)) <= set(classes)


def test_importing_the_package_loads_nothing_heavy():
    program = "import sys, branchlab; dir(branchlab); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert not {"numpy", "numba", "pyscipopt", "pydantic", "torch"} & set(loaded)


def test_every_public_name_can_be_imported():
    namespace = {}
    exec("from branchlab import *", namespace)
    assert {"solve", "Case", *branchlab.__all__} <= namespace.keys()
    assert not hasattr(branchlab, "slove")
