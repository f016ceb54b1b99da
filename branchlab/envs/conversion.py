"""Bipartite observations as branchlab's `LpGraph`, and as PyTorch Geometric data."""

from typing import TYPE_CHECKING, Any

import numpy as np

from branchlab.scip.graph import LpGraph

if TYPE_CHECKING:
    from torch_geometric.data import HeteroData


def to_graph(observation: Any) -> LpGraph:
    """Convert an observation to the graph that branchlab's networks take.

    Parameters
    ----------
    observation
        That of `NodeBipartite` or `MilpBipartite`, ours or Ecole's. An `LpGraph` passes as it is.

    Returns
    -------
    LpGraph
        With finite float32 features.
    """
    if isinstance(observation, LpGraph):
        return observation
    is_node = hasattr(observation, "row_features")
    rows = observation.row_features if is_node else observation.constraint_features
    return LpGraph(
        np.nan_to_num(observation.variable_features.astype(np.float32)),
        rows.astype(np.float32),
        observation.edge_features.indices.astype(np.int64),
        observation.edge_features.values.astype(np.float32),
    )


def to_pyg(observation: Any, action_set: np.ndarray | None = None) -> "HeteroData":
    """Convert a graph for PyTorch Geometric. Needs `branchlab[pyg]`.

    Parameters
    ----------
    observation
        An `LpGraph`, or anything that `to_graph` takes.
    action_set
        It becomes the mask `data["variable"].candidate`, which stays right in a batch.

    Returns
    -------
    torch_geometric.data.HeteroData
        The node types are `variable` and `row`; the edge types, with the coefficient as
        `edge_attr`, are `("row", "has", "variable")` and `("variable", "in", "row")`.
    """
    import torch
    from torch_geometric.data import HeteroData

    graph, data = to_graph(observation), HeteroData()
    data["variable"].x = torch.from_numpy(graph.variable_features)
    data["row"].x = torch.from_numpy(graph.row_features)
    index = torch.from_numpy(graph.edge_index)
    for kind, ends in (
        (("row", "has", "variable"), index),
        (("variable", "in", "row"), index.flip(0)),
    ):
        data[kind].edge_index = ends
        data[kind].edge_attr = torch.from_numpy(graph.edge_values[:, None])
    if action_set is not None:
        candidate = np.zeros(len(graph.variable_features), bool)
        candidate[action_set] = True
        data["variable"].candidate = torch.from_numpy(candidate)
    return data
