"""Solutions lose their noise, unless that would spoil them."""

import pytest

import branchlab
from branchlab.instances.solutions import verified

BIG_M = "Minimize\n y + z + 2 w\nSubject To\n x - 1e6 y <= 0\n x >= {}\nGenerals\n y z\nEnd\n"


@pytest.mark.parametrize(
    ("least", "found", "clean"),
    [
        (0, {"y": -6.75e-15, "z": 1.0000000000000209, "w": 0.25}, {"z": 1, "w": 0.25}),
        (0, {"z": 2.0000004, "w": 1.0000004}, {"z": 2, "w": 1.0000004}),
        (0.5, {"x": 0.5, "y": 5e-7, "z": 1e-13}, {"x": 0.5, "y": 5e-7}),
        (1e-4, {"x": 1e-4, "y": 1e-10}, {"x": 1e-4, "y": 1e-10}),
    ],
)
def test_the_cleanest_feasible_version_is_kept(tmp_path, least, found, clean):
    (path := tmp_path / "m.lp").write_text(BIG_M.format(least))
    objective = sum(found.get(name, 0) * cost for name, cost in {"y": 1, "z": 1, "w": 2}.items())
    outcome = branchlab.Outcome("optimal", objective, objective, {"values": found})
    _, solution = verified(branchlab.get_problem("milp"), branchlab.read(path), outcome)
    assert solution == {"values": clean}


def test_any_familys_numbers_are_cleaned():
    class Anything:
        def check(self, instance, solution):
            return 0.0

    noisy = {"routes": [{"times": [-3e-14, 7.000000000000001, 1 / 3], "stops": ["a", 2]}]}
    _, solution = verified(Anything(), None, branchlab.Outcome("optimal", 0.0, 0.0, noisy))
    assert repr(solution) == repr({"routes": [{"times": [0.0, 7.0, 1 / 3], "stops": ["a", 2]}]})
