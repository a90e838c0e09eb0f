"""Making a heat map's colours end at its contour.

A cell has the colour of the grid point at its centre. Where the contour cuts a part of it off, that
part takes the colour of the nearest grid point on its own side, so no colour is interpolated.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection

_TILES = 400
"""Along each axis of the map: about one for each dot of the picture."""
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


class Cells(NamedTuple):
    """A heat map's grid."""

    x: Any
    y: Any
    values: Any
    """A row for each of `y`."""


def _side(start: Any, end: Any, point: Any) -> Any:
    along, to = end - start, point - start
    return along[..., 0] * to[..., 1] > along[..., 1] * to[..., 0]


def _hidden(spots: Any, corners: Any, segments: Any) -> Any:
    """For each spot and corner: whether the contour runs between them."""
    spot, corner = spots[:, None, None], corners[None, :, None]
    start, end = segments[:, 0], segments[:, 1]
    apart = _side(start, end, spot) != _side(start, end, corner)
    return (apart & (_side(spot, corner, start) != _side(spot, corner, end))).sum(axis=2) % 2 == 1


def _tiles(origin: Any, segments: Any, counts: Any) -> tuple[Any, Any]:
    """Between four grid points: the tiles that are cut off from the nearest, and whose they are."""
    tiles = origin + np.indices(counts).reshape(2, -1).T / counts
    spots, corners = tiles + 0.5 / counts, origin + _CORNERS
    distances = np.linalg.norm(spots[:, None] - corners, axis=2)
    # A line through a grid point hides nothing from it, so look from just inside the square.
    hidden = _hidden(spots, corners + 1e-6 * (0.5 - _CORNERS), segments)
    owners = np.argmin(distances + 2 * hidden, axis=1)
    moved = owners != np.argmin(distances, axis=1)
    return tiles[moved], corners[owners[moved]]


def cut_cells(cells: Cells, segments: Any, log_x: bool) -> PolyCollection:
    """What to draw over the cells."""
    levels = np.log(cells.x) if log_x else cells.x, cells.y
    ends = np.log(segments[..., 0]) if log_x else segments[..., 0], segments[..., 1]
    steps = [np.arange(len(each)) for each in levels]
    segments = np.stack(list(map(np.interp, ends, levels, steps)), axis=-1)
    squares = np.array([len(each) - 1 for each in levels])
    counts = 2 * np.ceil(_TILES / squares / 2).astype(int)
    origins = np.minimum(segments.mean(axis=1).astype(int), squares - 1)
    found = [
        _tiles(origin, segments[(origins == origin).all(axis=1)], counts)
        for origin in np.unique(origins, axis=0)
    ]
    tiles, owners = (np.concatenate(each) for each in zip(*found, strict=True))
    outlines = tiles[:, None] + _CORNERS / counts
    x, y = map(np.interp, np.moveaxis(outlines, -1, 0), steps, levels)
    return PolyCollection(
        list(np.stack([np.exp(x) if log_x else x, y], axis=-1)),
        array=cells.values[owners[:, 1], owners[:, 0]],
        linewidths=0,
        antialiased=False,
        rasterized=True,
    )
