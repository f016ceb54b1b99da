"""A shard: the samples of one instance, as a Parquet file with one row for each sample."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from branchlab.errors import InputError
from branchlab.files.documents import stamp, unstamp
from branchlab.scip.graph import LpGraph

VERSION = 1

_VECTORS = {"features": np.float32, "scores": np.float64, "heuristic": np.float64}
_GRAPH = {part.name: np.float32 for part in fields(LpGraph)} | {"edge_index": np.int32}


@dataclass(frozen=True, eq=False)
class Sample:
    """One decision with the expert's verdict. Arrays have one row for each candidate.

    Attributes
    ----------
    scores
        The expert's; NaN where it gave no valid score.
    heuristic
        The scores of the classical rule: pseudocosts, or SCIP's hybrid cut score.
    indices
        For variables, each candidate's row in `graph.variable_features`.
    """

    features: np.ndarray
    scores: np.ndarray
    heuristic: np.ndarray
    indices: np.ndarray
    names: list[str]
    graph: LpGraph | None = None

    @property
    def valid(self) -> np.ndarray:
        return ~np.isnan(self.scores)

    @property
    def quality(self) -> np.ndarray:
        """Each score as a share of the best; 0 where invalid."""
        scores = np.nan_to_num(self.scores)
        return scores / scores.max() if scores.max() > 0 else self.valid.astype(float)

    @property
    def best(self) -> np.ndarray:
        """The candidates that tie for the expert's first place."""
        return self.quality >= 1 - 1e-9


def _column(arrays: Sequence[np.ndarray | None], dtype: type) -> pa.Array:
    flat: list[np.ndarray | None] = [
        None if a is None else np.asarray(a, dtype).ravel() for a in arrays
    ]
    return pa.array(flat, pa.large_list(pa.from_numpy_dtype(dtype)))


def encode_shard(samples: Sequence[Sample], header: dict[str, Any]) -> bytes:
    """A graph that a sample shares with the one before it is stored once."""
    columns = {
        name: _column([getattr(s, name) for s in samples], t) for name, t in _VECTORS.items()
    }
    columns["indices"] = _column([s.indices for s in samples], np.int64)
    columns["names"] = pa.array([s.names for s in samples], pa.list_(pa.string()))
    graphs = [
        None if i and s.graph is samples[i - 1].graph else s.graph for i, s in enumerate(samples)
    ]
    if graphs and graphs[0] is not None:
        for name, dtype in _GRAPH.items():
            columns[name] = _column([getattr(g, name, None) for g in graphs], dtype)
        widths = [graphs[0].variable_features.shape[1], graphs[0].row_features.shape[1]]
        header = {**header, "graph_widths": widths}
    metadata = {"branchlab": json.dumps({**stamp("shard", VERSION), **header})}
    sink = pa.BufferOutputStream()
    table = pa.table(columns, metadata=metadata)
    parquet.write_table(table, sink, compression="zstd", write_page_checksum=True)
    return sink.getvalue().to_pybytes()


def _damaged(path: Path, error: Exception) -> InputError:
    if not path.exists():
        return InputError(f"{path}: this shard is missing; collect again")
    cause = str(error).partition("\n")[0]
    return InputError(f"{path}: truncated or damaged shard ({cause}); delete it and collect again")


def read_header(path: Path) -> dict[str, Any]:
    try:
        header = json.loads(parquet.read_schema(path).metadata[b"branchlab"])
    except (OSError, pa.ArrowException, KeyError, TypeError, ValueError) as error:
        raise _damaged(path, error) from None
    return unstamp(header, "shard", VERSION, path)


def read_shard(path: Path, *, graphs: bool = True) -> list[Sample]:
    widths = read_header(path).get("graph_widths") if graphs else None
    wanted = [*_VECTORS, "indices", "names", *(_GRAPH if widths else ())]
    try:
        with parquet.ParquetFile(path, page_checksum_verification=True) as file:
            table = file.read(wanted, use_threads=False)
        samples, graph = [], None
        for i, names in enumerate(table["names"].to_pylist()):
            row = {
                name: table[name][i].values.to_numpy(zero_copy_only=False, writable=True)
                for name in wanted
                if name != "names" and table[name][i].is_valid
            }
            if widths and "edge_index" in row:
                graph = LpGraph(
                    variable_features=row["variable_features"].reshape(-1, widths[0]),
                    row_features=row["row_features"].reshape(-1, widths[1]),
                    edge_index=row["edge_index"].reshape(2, -1),
                    edge_values=row["edge_values"],
                )
            features = row["features"].reshape(len(names), -1)
            samples.append(
                Sample(features, row["scores"], row["heuristic"], row["indices"], names, graph)
            )
    except (OSError, pa.ArrowException, KeyError, ValueError) as error:
        raise _damaged(path, error) from None
    return samples
