"""Networks whose edges are independent, with p(x, y) = min(w[x] w[y], 1)."""

import numpy as np
from numpy.typing import NDArray

from epiflow.scenario.degree_models import ChungLu, ErdosRenyi, Hub


def strengths(spec: ChungLu | ErdosRenyi | Hub) -> NDArray[np.float64]:
    """Each node's w; it never rises with the index."""
    if isinstance(spec, ChungLu):
        return np.sqrt(spec.beta / spec.n) * (spec.n / np.arange(1, spec.n + 1)) ** spec.gamma
    if isinstance(spec, ErdosRenyi):
        return np.full(spec.n, np.sqrt(spec.mean_degree / spec.n))
    # Scaled so that the product of two leaves' strengths underflows to exactly 0.
    leaves = np.full(spec.n - 1, spec.degree / (spec.n - 1) * 2.0**-600)
    return np.concatenate([[2.0**600], leaves])


def expected_degrees(spec: ChungLu | ErdosRenyi | Hub) -> NDArray[np.float64]:
    """The sum over y of p(x, y), for each x."""
    w = strengths(spec)
    tails = np.concatenate([np.cumsum(w[::-1])[::-1], [0.0]])
    with np.errstate(divide="ignore", over="ignore"):
        certain = np.searchsorted(-w, -1 / w, side="right")
        degrees: NDArray[np.float64] = certain + w * tails[certain] - np.minimum(w * w, 1)
    return degrees
