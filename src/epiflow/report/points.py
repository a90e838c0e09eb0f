"""Grid points in words, such as "infection rate 1.3, rewire probability 1"."""

import pandas as pd

from epiflow.figures.levels import level_words
from epiflow.report.words import setting
from epiflow.study.figures import Layout


class Points:
    """The rows of a summary, named by the values of their swept keys."""

    def __init__(self, summary: pd.DataFrame, layout: Layout) -> None:
        self.labels = layout.labels
        self._columns = {key: summary[key].tolist() for key in layout.axes}
        self._words = {key: level_words(summary, key) for key in layout.axes}

    def values(self, row: int) -> dict[str, str]:
        """By swept key, without those that do not apply."""
        found = {key: column[row] for key, column in self._columns.items()}
        return {key: self._words[key][x] for key, x in found.items() if not pd.isna(x)}

    def name(self, row: int) -> str:
        """Nothing if no key is swept. A block that is only on or off is told by its swept keys."""
        values = self.values(row)
        return ", ".join(
            setting(key, self.labels[key], value)
            for key, value in values.items()
            if len(self._words[key].keys() - {"none"}) > 1
            or not any(other.startswith(f"{key}.") for other in values)
        )
