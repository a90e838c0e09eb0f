"""Where the nodes of a picture stand. The same edges always give the same places.

Within a component, distances on the page follow those along edges, by stress majorisation (Gansner,
Koren and North, 2004). The components are then packed round the largest. Force layouts are many
times slower at this size, and throw small components far out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist

Places = NDArray[np.float64]
"""One row a node: x and y, each from -1 to 1."""

_SEED = 0
_AXIS_STEPS, _STEPS = 40, 120
_SPREAD, _GAP = 0.62, 1.1
"""A component of k nodes has a radius from `_SPREAD` √k, and keeps `_GAP` from the others."""
GOLDEN_ANGLE = 2.399963


def _first_guess(distances: NDArray[np.float32]) -> NDArray[np.float32]:
    """The two main axes of classical scaling, found from a seeded start, with a little noise."""
    generator, inner = np.random.default_rng(_SEED), -0.5 * distances.astype(float) ** 2
    inner -= inner.mean(axis=0)
    inner -= inner.mean(axis=1)[:, None]
    axes = generator.normal(size=(len(inner), 2))
    for _ in range(_AXIS_STEPS):
        axes = np.linalg.qr(inner @ axes)[0]
    guess = axes * np.sqrt(np.linalg.norm(inner @ axes, axis=0))
    noisy: NDArray[np.float32] = (guess + generator.normal(0, 0.1, guess.shape)).astype(np.float32)
    return noisy


def _shape(distances: NDArray[np.float32]) -> Places:
    """Of one component, round the origin."""
    if len(distances) < 2:
        return np.zeros((1, 2))
    places = _first_guess(distances)
    np.fill_diagonal(distances, np.inf)
    weights, reach = distances**-2, 1 / distances
    total = weights.sum(axis=1)[:, None]
    for _ in range(min(_STEPS, 10 * len(places))):
        x, y = places.T
        pushes = reach / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-9)
        wanted = (weights @ places + pushes.sum(axis=1)[:, None] * places - pushes @ places) / total
        places = 0.1 * places + 0.9 * wanted  # a full step would swap two lone nodes for ever
    centred = _centred(places.astype(float))
    radius, root = np.hypot(*centred.T).max(), np.sqrt(len(places) - 1)
    shape: Places = centred * np.clip(radius, _SPREAD * root, 1.7 * _SPREAD * root) / radius
    return shape


def _centred(places: Places) -> Places:
    centred: Places = places - (places.min(axis=0) + places.max(axis=0)) / 2
    return centred


def _packed(shapes: list[Places]) -> list[Places]:
    """Each in turn goes to the free spot nearest the middle, on a sunflower's spiral."""
    turns = np.arange(30 * sum(map(len, shapes)) if len(shapes) > 1 else 1)
    angles = GOLDEN_ANGLE * turns
    spots = 0.3 * np.sqrt(turns)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    room, moved = np.full(len(spots), np.inf), []
    for shape in shapes:
        needed = min(np.hypot(*shape.T).max() + _GAP, room.max())
        moved.append(shape + spots[np.argmax(room >= needed)])
        for first in range(0, len(shape), 100):
            room = np.minimum(room, cdist(moved[-1][first : first + 100], spots).min(axis=0))
    return moved


def place(n: int, ones: NDArray[Any], others: NDArray[Any]) -> Places:
    """Places for n nodes, given the two ends of each edge."""
    ends = (ones.astype(np.int32), others.astype(np.int32))
    edges = coo_array((np.ones(len(ones)), ends), (n, n)).tocsr()
    count, owner = connected_components(edges, directed=False)
    steps = shortest_path(edges, directed=False, unweighted=True).astype(np.float32)
    members = sorted((np.flatnonzero(owner == k) for k in range(count)), key=len, reverse=True)
    places = np.empty((n, 2))
    places[np.concatenate(members)] = np.concatenate(
        _packed([_shape(steps[np.ix_(nodes, nodes)]) for nodes in members])
    )
    centred = _centred(places)
    scaled: Places = centred / (np.abs(centred).max() or 1)
    return scaled
