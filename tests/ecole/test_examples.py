import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("script", "arguments"),
    [
        (
            "imitation_learning.py",
            "--rows 150 --columns 80 --density 0.15 --max-cost 2 --samples 40 --epochs 5 --tests 2",
        ),
        ("reinforcement_learning.py", "--items 12 --updates 12 --tests 6"),
    ],
)
def test_the_example_learns_to_beat_random_branching(script, arguments):
    nodes = runpy.run_path(str(EXAMPLES / script))["main"](arguments.split())
    assert nodes["learned"] < nodes["random"]
