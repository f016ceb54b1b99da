"""Samples as a torch dataset."""

from collections.abc import Sequence
from typing import Protocol

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from branchlab.datasets.shards import Sample


class _Samples(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> Sample: ...


class TorchSamples(torch.utils.data.Dataset):
    """Items are `(features, scores)` with one row for each candidate."""

    def __init__(self, samples: _Samples) -> None:
        self.samples = samples

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, index: int) -> tuple[Tensor, Tensor]:
        sample = self.samples[index]
        return torch.tensor(sample.features), torch.tensor(sample.scores)

    @staticmethod
    def collate(items: Sequence[tuple[Tensor, Tensor]]) -> tuple[Tensor, Tensor, Tensor]:
        """Padded features and scores, and the mask of the candidates that have a valid score."""
        features, scores = zip(*items, strict=True)
        padded = pad_sequence(scores, batch_first=True, padding_value=torch.nan)
        return pad_sequence(features, batch_first=True), padded.nan_to_num(), ~padded.isnan()
