import importlib
import os
import sys
from pathlib import Path

import pytest
from numba.core import config

from tests.processes import finished

ROOT = Path(__file__).parents[2]
SOURCES = {
    "constants": """
import numpy as np
BASE = 1
WEIGHTS = np.array([10, 20])
UNUSED = 0
""",
    "shapes": """
from typing import NamedTuple
class Pair(NamedTuple):
    first: int
    second: int
""",
    "native": """
from numba import types
from numba.extending import intrinsic
class Writer:
    def amount(self):
        return 1000
@intrinsic
def thousand(typing):
    def generate(context, builder, signature, arguments):
        return context.get_constant(types.int64, Writer().amount())
    return types.int64(), generate
""",
    "callee": """
from branchlab.jit import kernel
from toy.constants import BASE, WEIGHTS
from toy.native import thousand
OFFSET = BASE * 2
@kernel
def inner(x, step=100):
    return x + OFFSET + WEIGHTS[0] + step + thousand()
""",
    "caller": """
from branchlab.jit import kernel
from toy import callee
@kernel
def outer(pair):
    return callee.inner(pair.first)
""",
    "user": """
from toy.caller import outer
from toy.shapes import Pair
def run():
    return outer(Pair(first=0, second=7)), sum(outer.stats.cache_misses.values())
""",
}
RESULT = 1112


class Toy:
    """A package of kernels. Each `load` imports it anew, as another process would."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, source in {"__init__": "", **SOURCES}.items():
            (folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def load(self):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module("toy.user")

    def run(self):
        """The result, and how often the caller was compiled."""
        return self.load().run()

    def files(self):
        return sorted(self.folder.rglob("caller.outer.*.nbc"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python misses edits within a second
    monkeypatch.setattr(config, "CACHE_DIR", "")
    made = Toy(tmp_path / "toy")
    yield made
    made.forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "rise"),
    [
        ("caller", "(pair.first)", "(pair.first) + 5", 5),
        ("callee", "x + OFFSET", "x - OFFSET", -4),
        ("callee", "step=100", "step=300", 200),
        ("constants", "BASE = 1", "BASE = 4", 6),
        ("constants", "[10, 20]", "[30, 20]", 20),
        ("native", "return 1000", "return 3000", 2000),
    ],
)
def test_a_change_to_what_a_kernel_uses_compiles_it_again(toy, name, old, new, rise):
    assert toy.run() == (RESULT, 1)
    toy.edit(name, old, new)
    assert toy.run() == (RESULT + rise, 1)
    assert len(toy.files()) == 1


def test_a_change_that_no_kernel_sees_compiles_nothing(toy):
    toy.run()
    toy.edit("constants", "UNUSED = 0", "UNUSED = 1")
    toy.edit("caller", "@kernel", "# A comment\ndef plain(): pass\n@kernel")
    assert toy.run() == (RESULT, 0)


def test_a_file_that_is_replaced_under_a_running_process_leaves_no_stale_kernel(toy):
    running = toy.load()
    toy.edit("callee", "x + OFFSET", "x - OFFSET")
    assert running.run() == (RESULT, 1)
    assert toy.run() == (RESULT - 4, 1)


def test_a_damaged_file_is_written_again(toy):
    toy.run()
    (path,) = toy.files()
    path.write_bytes(path.read_bytes()[:100])
    assert [toy.run(), toy.run()] == [(RESULT, 1), (RESULT, 0)]


def test_a_folder_that_can_no_longer_be_written_does_not_stop_a_kernel(toy):
    running = toy.load()
    (toy.folder / "__pycache__").rmdir()
    (toy.folder / "__pycache__").touch()
    assert running.run() == (RESULT, 1)


def test_other_processes_reuse_a_kernel_until_the_class_of_its_argument_changes(toy):
    def run(seed):
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONHASHSEED": str(seed)}
        environment.pop("NUMBA_CACHE_DIR", None)
        command = sys.executable, "-Bc", "from toy.user import run; print(*run())"
        ended = finished(*command, cwd=toy.folder.parent, env=environment)
        assert ended.returncode == 0, ended.stderr
        return tuple(map(int, ended.stdout.split()))

    toy.run()
    assert run(1) == (RESULT, 0)
    toy.edit("shapes", "first: int\n    second: int", "second: int\n    first: int")
    assert run(2) == (RESULT, 1)
    (toy.folder / "shapes.py").rename(toy.folder / "moved.py")
    toy.edit("user", "toy.shapes", "toy.moved")
    assert run(3) == (RESULT, 1)
