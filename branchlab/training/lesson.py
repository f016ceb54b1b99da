"""A dataset as a model sees it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from branchlab.datasets.dataset import Dataset, Samples
from branchlab.models.lesson import Lesson, Rows
from branchlab.models.settings import Fitting
from branchlab.scip.graph import LpGraph
from branchlab.training.batches import Stream, as_rows, fit_inputs


class DatasetLesson(Lesson):
    """Graphs are most of a shard, so they are read only `with_graphs`."""

    def __init__(
        self,
        data: Dataset,
        settings: Fitting,
        *,
        with_graphs: bool,
        given: Any,
        checkpoint: Path | None,
    ) -> None:
        self.settings, self.given, self.checkpoint = settings, given, checkpoint
        self.pointwise, self.feature_names = data.kind.pointwise, data.manifest.feature_names
        self.fitting, self.held_out = (
            part if with_graphs else part.without_graphs()
            for part in (data.train, data.valid or data.train)
        )
        self.inputs = fit_inputs(self.fitting, settings.relative)
        self.width, self.curve = self.inputs.width, []

    def _samples(self, held_out: bool) -> Samples:
        return self.held_out if held_out else self.fitting

    def rows(
        self, *, held_out: bool = False, inputs: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> Rows:
        limit, seed = self.settings.max_rows, self.settings.seed
        return as_rows(self._samples(held_out), inputs or self.inputs, limit, seed, self.pointwise)

    def batches(self, *, held_out: bool = False) -> Stream:
        sharpness, buffer_mb = self.settings.sharpness, self.settings.buffer_mb
        return Stream(self._samples(held_out), self.inputs, sharpness, buffer_mb, self.pointwise)

    def graphs(self, count: int) -> list[LpGraph]:
        spread = np.unique(np.linspace(0, len(self.fitting) - 1, count, dtype=int))
        return [graph for i in spread if (graph := self.fitting[i].graph) is not None]
