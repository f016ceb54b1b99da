import numpy as np
import pytest
import torch

import branchlab
from branchlab.datasets.shards import Sample, encode_shard, read_shard


def test_a_dataset_is_split_by_instance_and_opens_again(branching_data, auctions):
    data = branchlab.load_dataset(branching_data.parts[0][0])
    for part in ("train", "valid"):
        instances = [shard.instance for shard in data.shards if shard.part == part]
        assert instances == [case.name for case in getattr(auctions, part)]
    sample = data.train[-1]
    assert sample.features.shape == (len(sample.names), len(data.manifest.feature_names))
    fractions = sample.graph.variable_features[sample.indices, 9]
    assert sample.features[:, 0] == pytest.approx(fractions, abs=1e-5)


def test_numpy_and_torch_see_the_same_samples(branching_data):
    arrays, tensors = branching_data.train.arrays(), branching_data.train.torch()
    loader = torch.utils.data.DataLoader(
        tensors, batch_size=len(tensors), collate_fn=tensors.collate
    )
    features, scores, mask = next(iter(loader))
    assert np.array_equal(features[mask], arrays.features)
    assert np.array_equal(scores[mask], arrays.scores)
    assert mask.sum(dim=1).tolist() == np.diff(arrays.offsets).tolist()


def test_finished_shards_are_reused_and_changed_options_are_not_mixed_in(
    auctions, workers, tmp_path
):
    few = branchlab.Split(auctions.train[4:5], [], [])
    first = branchlab.collect(few, tmp_path, workers=workers, samples=3, expert_share=1)
    assert branchlab.collect(few, tmp_path, workers=workers, samples=3, expert_share=1) == first
    other = branchlab.collect(
        few, tmp_path, workers=workers, samples=2, expert_share=1, shortlist=4
    )
    assert (len(first.train), len(other.train)) == (3, 2)
    assert all(sample.valid.sum() == min(4, len(sample.scores)) for sample in other.train)
    assert not any(shard.invalid_labels for shard in other.shards)


def test_a_shard_keeps_masked_labels_and_odd_names(tmp_path):
    scores = np.array([np.nan, 2.0, 8.0])
    sample = Sample(np.eye(3, dtype="f"), scores, np.ones(3), np.arange(3), ["x[1,2]", "é", ""])
    (tmp_path / "s").write_bytes(encode_shard([sample], {}))
    (read,) = read_shard(tmp_path / "s")
    assert (read.names, read.quality.tolist()) == (sample.names, [0, 0.25, 1])
    assert read.valid.tolist() == [False, True, True]
