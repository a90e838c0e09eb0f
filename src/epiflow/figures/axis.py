"""The horizontal axis of a figure over one swept key."""

from typing import Any

import numpy as np
import pandas as pd

from epiflow.figures.canvas import Canvas, Series, matching
from epiflow.figures.style import literal, shown
from epiflow.study.traces import critical_column


class Axis:
    """Numbers, or one place for each category."""

    def __init__(self, canvas: Canvas) -> None:
        self.key = key = canvas.plot.x
        values = canvas.points[key] if key else None
        self.numeric = values is not None and values.dtype.kind in "if"
        if self.numeric and values is not None and values.isna().any():
            # A curve shows points at which the key does not apply as level lines.
            self.numeric = canvas.plot.type == "curve" and values.nunique() > 1
            values = values.dropna() if self.numeric else values
        self.levels = [] if values is None else list(values.drop_duplicates())
        self.log = bool(self.numeric and canvas.plot.log_x and min(self.levels) > 0)
        self.infects = key in canvas.layout.infection_keys
        self.threshold = critical_column(key, canvas.layout.infection_keys)
        """The column that holds the key's critical value."""
        self.label = canvas.labels[key] if key else ""
        for panel in canvas.axes:
            if self.log:
                panel.set_xscale("log")
            if not self.numeric:
                width = 70 // max(len(self.levels), 1) + 4
                names = [literal("none" if pd.isna(x) else shown(x), width) for x in self.levels]
                panel.set_xticks(range(len(names)), names)
                panel.set_xlim(-0.6, max(len(names), 1) - 0.4)

    def rows(self, table: pd.DataFrame, series: Series) -> tuple[pd.DataFrame, Any]:
        """A series' rows, in order, and their places."""
        rows = matching(table, series.selection)
        if self.numeric:
            rows = rows.dropna(subset=self.key).sort_values(self.key)
            return rows, rows[self.key].to_numpy(dtype=float)
        places = (
            pd.Index(self.levels).get_indexer(rows[self.key]) if self.key else np.zeros(len(rows))
        )
        return rows, places + 0.7 * series.shift
