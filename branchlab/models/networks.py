"""The torch networks: a perceptron, and the bipartite graph network of Gasse et al. (2019)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from branchlab.scip.graph import LpGraph


def perceptron(inputs: int, hidden: Sequence[int]) -> nn.Sequential:
    widths = [inputs, *hidden]
    layers = [part for pair in pairwise(widths) for part in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers, nn.Linear(widths[-1], 1))


class _Standardise(nn.Module):
    """A fixed shift and scale, set from data before training: the paper's pre-norm layer."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("shift", torch.zeros(width))
        self.register_buffer("scale", torch.ones(width))
        self.calibrating = False

    def forward(self, values: Tensor) -> Tensor:
        if self.calibrating and len(values) > 1:
            spread = values.std(dim=0)
            self.shift, self.scale = values.mean(dim=0), torch.where(spread > 1e-6, spread, 1.0)
        return (values - self.shift) / self.scale


def _two_layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU())


class _HalfConvolution(nn.Module):
    """Updates one side of the graph from the sum of the messages along its edges."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.sender = nn.Linear(width, width)
        self.receiver = nn.Linear(width, width, bias=False)
        self.edge = nn.Linear(1, width, bias=False)
        self.standardise = _Standardise(width)
        self.update = _two_layers(2 * width, width)

    def forward(
        self, senders: Tensor, receivers: Tensor, tails: Tensor, heads: Tensor, edges: Tensor
    ) -> Tensor:
        messages = self.sender(senders).index_select(0, tails)
        messages += self.receiver(receivers).index_select(0, heads)
        messages = messages.addmm_(edges, self.edge.weight.T).relu_()
        # The paper's last linear map of each message commutes with the sum; `update` includes it.
        total = torch.zeros_like(receivers).index_add_(0, heads, messages)
        return self.update(torch.cat([self.standardise(total), receivers], dim=1))


class GraphEncoder(nn.Module):
    """Embeds each variable by one pass from variables to rows, and one back."""

    def __init__(self, variable_features: int, row_features: int, width: int) -> None:
        super().__init__()
        self.shape = (variable_features, row_features, width)
        self.variables = nn.Sequential(
            _Standardise(variable_features), _two_layers(variable_features, width)
        )
        self.rows = nn.Sequential(_Standardise(row_features), _two_layers(row_features, width))
        self.edges = _Standardise(1)
        self.to_rows, self.to_variables = _HalfConvolution(width), _HalfConvolution(width)

    def forward(self, graph: LpGraph) -> Tensor:
        """One row for each variable, and a last one of zeros for variables not in the graph."""

        def tensor(array: np.ndarray, dtype: torch.dtype = torch.float32) -> Tensor:
            return torch.tensor(array, dtype=dtype, device=self.edges.shift.device)

        row, variable = tensor(graph.edge_index, torch.int64)
        edges = self.edges(tensor(graph.edge_values)[:, None])
        variables = self.variables(tensor(graph.variable_features))
        rows = self.to_rows(variables, self.rows(tensor(graph.row_features)), variable, row, edges)
        variables = self.to_variables(rows, variables, row, variable, edges)
        return nn.functional.pad(variables, (0, 0, 0, 1))

    def embed(self, graph: LpGraph) -> np.ndarray:
        with torch.inference_mode():
            return self(graph).cpu().numpy()

    def calibrate(self, graphs: Sequence[LpGraph]) -> None:
        """Set the pre-norm layers from one pass over the union of `graphs`."""
        sizes = [(len(graph.row_features), len(graph.variable_features)) for graph in graphs]
        offsets = np.cumsum([(0, 0), *sizes[:-1]], axis=0)[:, :, None]
        union = LpGraph(
            variable_features=np.vstack([graph.variable_features for graph in graphs]),
            row_features=np.vstack([graph.row_features for graph in graphs]),
            edge_index=np.hstack([g.edge_index + o for g, o in zip(graphs, offsets, strict=True)]),
            edge_values=np.concatenate([graph.edge_values for graph in graphs]),
        )
        layers = [module for module in self.modules() if isinstance(module, _Standardise)]
        for layer in layers:
            layer.calibrating = True
        with torch.no_grad():
            self(union)
        for layer in layers:
            layer.calibrating = False
