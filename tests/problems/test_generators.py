import hashlib

import numpy as np
import pytest

import branchlab

CHECKSUMS = {
    "setcover": "71bca062403b4686",
    "auction": "db41a828b913a9b2",
    "facility": "e44cec7c70a361a5",
    "indset": "62d52946015f69bf",
}


def rows_of(instance):
    model = instance.load()
    rows = [model.getValsLinear(constraint) for constraint in model.getConss()]
    counts = model.getNVars(), model.getNBinVars()
    model.free()
    return rows, *counts


@pytest.mark.parametrize("name", CHECKSUMS)
def test_generators_are_pinned(name):
    """A change here needs a new `generator_version`."""
    content = branchlab.generate(name, 7).content
    assert hashlib.sha256(content).hexdigest()[:16] == CHECKSUMS[name]


def test_set_cover_has_the_published_shape():
    rows, variables, binary = rows_of(branchlab.generate("setcover", 0))
    assert (len(rows), variables, binary, sum(map(len, rows))) == (500, 1000, 1000, 25_000)
    assert np.unique([name for row in rows for name in row], return_counts=True)[1].min() >= 2


def test_facility_location_has_the_published_shape():
    rows, variables, binary = rows_of(branchlab.generate("facility", 0))
    assert (len(rows), variables, binary) == (10_201, 10_100, 100)


def test_independent_set_rows_cover_each_edge_once():
    rows, variables, _ = rows_of(branchlab.generate("indset", 0))
    edges = [(u, v) for row in rows for u in row for v in row if u < v]
    assert len(edges) == len(set(edges)) == 4 * (variables - 4)


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("setcover", {"row": 5}, "did you mean 'rows'"),
        ("setcover", {"density": 0.001}, "density is too low"),
        ("indset", {"nodes": 3}, "affinity"),
        ("milp", {}, "no generator"),
        ("setcovr", {}, "did you mean 'setcover'"),
    ],
)
def test_bad_sizes_are_refused(name, size, message):
    with pytest.raises(branchlab.InputError, match=message):
        branchlab.generate(name, **size)
