"""Reading a list of time-stamped contacts."""

import numpy as np
from numpy.typing import NDArray

from epiflow.errors import InputError
from epiflow.networks.exposure import ContactRecord
from epiflow.networks.formats.archive import read_text
from epiflow.networks.formats.cells import split_cells
from epiflow.networks.formats.layout import find_layout
from epiflow.networks.formats.tables import listed_edges
from epiflow.networks.formats.times import read_times
from epiflow.networks.simple import check_size, from_codes, pair_codes, real_rows
from epiflow.scenario.contacts import SECONDS, ContactFile


def _infer_resolution(times: NDArray[np.float64], name: str) -> float:
    gaps = np.diff(np.unique(times))
    if len(gaps):
        steps = gaps / gaps.min()
        if steps.max() < 1e8 and np.allclose(steps, steps.round(), rtol=1e-5, atol=1e-3):
            return float(f"{gaps.min():.6g}") if gaps.min() % 1 else float(gaps.min())
    raise InputError(
        f"{name}: the times are not on an even grid, so they do not show how long a contact "
        "lasts; set `resolution`"
    )


def _units(spec: ContactFile, dated: bool) -> tuple[float, str]:
    """What a time in the file is multiplied by, and the name of the resulting unit."""
    if dated and not spec.time_unit:
        raise InputError(
            f"{spec.path}: holds dates, so the unit of the rates must be named; "
            "set `time_unit`, such as `time_unit: days`"
        )
    own = "seconds" if dated else spec.file_time_unit
    if spec.time_unit and not own:
        raise InputError(
            f"{spec.path}: converting to {spec.time_unit} needs the unit of the file's times; "
            "set `file_time_unit`, such as `file_time_unit: seconds`"
        )
    if spec.time_unit and own:
        return SECONDS[own] / SECONDS[spec.time_unit], spec.time_unit
    return 1.0, own or "the file's own time units"


def load(spec: ContactFile) -> ContactRecord:
    """The contacts in their recorded order. Overlapping rows of a pair are merged."""
    name = str(spec.path)
    notes: list[str] = []
    cells = split_cells(read_text(spec.path, spec.encoding, notes), name)
    layout = find_layout(cells, spec, notes, timed=True)
    times, dated = read_times(layout)
    scale, unit = _units(spec, dated)
    resolution = spec.resolution or _infer_resolution(times, name)
    span = float(times.max()) + resolution

    listed = listed_edges(layout, notes)
    check_size(name, len(listed.labels), len(listed.sources))
    keep = real_rows(listed, notes)
    codes, times = pair_codes(listed.sources[keep], listed.targets[keep]), times[keep]
    order = np.lexsort((times, codes))
    codes, times = codes[order], times[order]
    same_pair = np.diff(codes, append=-1) == 0
    lengths = np.where(same_pair, np.minimum(np.diff(times, append=0), resolution), resolution)
    if merged := int((lengths < resolution * (1 - 1e-6)).sum()):
        notes.append(f"merged {merged:,} row(s) that repeat or overlap another of the same pair")
    distinct, pairs = np.unique(codes, return_inverse=True)
    notes.append(
        f"rates and times are in {unit}: a contact lasts {resolution * scale:.6g}"
        f"{'' if spec.resolution else ' (the smallest gap)'} and the record {span * scale:.6g}"
    )
    lasting = lengths > 0
    return ContactRecord(
        from_codes(distinct, listed.labels, notes),
        pairs[lasting],
        times[lasting] * scale,
        lengths[lasting] * scale,
        span * scale,
    )
