"""Edges one by one, with what they carry."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Edges:
    """Each array has one entry an edge. A pair may have several edges; none is a loop."""

    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64] | None = None
    """Finite, and not negative."""
    layers: NDArray[np.uint8] | None = None
    """Places in `layer_names`."""
    layer_names: tuple[str, ...] = ()
    directed: bool = False
    """Whether an edge acts from its source to its target only."""

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def plain(self) -> bool:
        """Whether they carry nothing."""
        return self.weights is None and self.layers is None and not self.directed

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Those that it has, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def select(self, keep: NDArray[Any]) -> "Edges":
        """Some of them, by a mask or by their places."""
        chosen: dict[str, Any] = {name: array[keep] for name, array in self.arrays().items()}
        return replace(self, **chosen)


def pair_keys(ones: NDArray[Any], others: NDArray[Any]) -> NDArray[np.int64]:
    """One number for each pair of nodes, whichever comes first. They sort as the pairs do."""
    keys: NDArray[np.int64] = np.minimum(ones, others).astype(np.int64) << 32
    return keys | np.maximum(ones, others)


def pair_ends(keys: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The lower and the higher node of each of those pairs."""
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)
