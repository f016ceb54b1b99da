import hashlib

import numpy as np

import branchlab


def test_the_generator_is_pinned():
    instance = branchlab.generate("tdtsp", 0, n=6, horizon=1000)
    assert instance.points[:3].tolist() == [[55, 59], [72, 85], [60, 86]]
    assert (
        hashlib.sha256(instance.travel.times.astype("<i4").tobytes()).hexdigest()[:16]
        == "79a4cbc29fb90ef7"
    )


def test_the_generator_makes_the_authors_files(data):
    for seed in range(10):
        theirs = branchlab.read(data / "tdtsp_hansknecht" / f"n10_seed{seed}.json.gz")
        ours = branchlab.generate("tdtsp", seed, n=10, horizon=1000)
        assert np.array_equal(ours.travel.times, theirs.travel.times)
