"""Networks from the objects of other libraries, and from networkx's data sets."""

import sys
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from epiflow.errors import InputError
from epiflow.networks.graph import Network
from epiflow.networks.simple import Listed, check_size, matrix_listed, simplify
from epiflow.scenario.files import role_of
from epiflow.scenario.objects import Dataset, InMemory


def networkx_edges(
    graph: Any, labels: Sequence[Hashable], weight_keys: tuple[str, ...] = ("weight",)
) -> Listed:
    """The edges of a networkx graph, whose nodes take `labels` in order."""
    index = {node: place for place, node in enumerate(graph)}
    ends, weights = [], []
    for source, target, data in graph.edges(data=True):
        ends.append((index[source], index[target]))
        weights.append(next((data[key] for key in weight_keys if key in data), None))
    pairs = np.array(ends, dtype=np.int32).reshape(-1, 2)
    zero = np.array([weight in (0, "0", "0.0") for weight in weights], dtype=bool)
    weighted = any(weight is not None for weight in weights)
    return Listed(labels, pairs[:, 0], pairs[:, 1], zero if weighted else None, graph.is_directed())


def sparse_edges(matrix: Any, name: str, labels: Sequence[Hashable]) -> Listed:
    """The entries of a square matrix."""
    from scipy import sparse

    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"{name}: the shape {matrix.shape} is not square; give an adjacency matrix"
        )
    check_size(name, matrix.shape[0], 0)
    entries = sparse.coo_array(matrix)
    if np.isnan(entries.data).any():
        raise InputError(f"{name}: has entries that are not numbers; write 0 for no edge")
    zero = entries.data == 0 if (entries.data != 1).any() else None
    return matrix_listed(labels, entries.row, entries.col, zero)


def _table_edges(table: Any) -> Listed:
    import pandas as pd

    roles = {role_of(name): place for place, name in reversed(list(enumerate(table.columns)))}
    if not {"source", "target"} <= roles.keys():
        others = [k for k, name in enumerate(table.columns) if role_of(name) != "weight"]
        if len(others) != 2:
            raise InputError(
                f"network: cannot tell the nodes among the columns {list(table.columns)[:8]}; "
                "name two of them `source` and `target`"
            )
        roles["source"], roles["target"] = others
    ends = [table.iloc[:, roles[role]].astype(object) for role in ("source", "target")]
    codes, labels = pd.factorize(np.column_stack(ends).ravel())
    if (codes < 0).any():
        row = table.index[int((codes < 0).argmax()) // 2]
        raise InputError(f"network: row {row!r} of the table lacks a node; complete or drop it")
    zero = None
    if "weight" in roles:
        weights = pd.to_numeric(table.iloc[:, roles["weight"]], errors="coerce")
        zero = (weights == 0).fillna(False).to_numpy(dtype=bool)
    return Listed(tuple(labels), codes[::2], codes[1::2], zero)


def as_network(value: Any) -> Network:
    """A networkx graph, a scipy sparse matrix or a pandas edge table, as a simple graph."""
    if isinstance(value, Network):
        return value
    # An object of a library can only exist once that library has been imported.
    networkx, pandas, sparse = map(sys.modules.get, ("networkx", "pandas", "scipy.sparse"))
    if networkx and isinstance(value, networkx.Graph):
        listed = networkx_edges(value, tuple(value))
    elif pandas and isinstance(value, pandas.DataFrame):
        listed = _table_edges(value)
    elif sparse and sparse.issparse(value):
        listed = sparse_edges(value, "network", range(value.shape[0]))
    else:
        raise InputError(
            f"network: cannot use a {type(value).__name__}; give a block with a `type`, a networkx "
            "graph, a scipy sparse matrix, a pandas edge table, or the result of read_network"
        )
    return simplify("network", listed, [])


def load(spec: Dataset | InMemory) -> Network:
    """The network of a `dataset` block, or of an object."""
    if isinstance(spec, InMemory):
        return as_network(spec.graph)
    import networkx

    graph = getattr(networkx, f"{spec.name}_graph")()
    labels = sorted(graph)  # the order that networkx gives is not promised
    ordered = networkx.Graph()
    ordered.add_nodes_from(labels)
    ordered.add_edges_from(graph.edges(data=True))
    return as_network(ordered)
