"""The time column of a contact list."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from epiflow.networks.formats.cells import NUMBER, matches
from epiflow.networks.formats.layout import Layout

_LOCAL = r"(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4})"


def _numbers(layout: Layout, column: Any) -> NDArray[np.float64]:
    commas = matches(column, ".*,.*")
    if commas.any() and matches(column.filter(commas), r"[1-9]\d{0,2},\d{3}").all():
        row = int(commas.argmax())
        raise layout.cells.error(
            row,
            f"the comma in the time {column[row].as_py()!r} may be decimal or mark thousands; "
            "save the times without commas",
        )
    plain = pc.utf8_ltrim(pc.replace_substring(column, ",", "."), "+")
    return np.array(pc.cast(plain, "float64"), dtype=np.float64)


def _iso(texts: Any) -> Any:
    return pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")


def _dates(layout: Layout, column: Any) -> Any:
    texts = column.to_pandas()
    texts = texts.str.replace(r"([ T])(\d:)", r"\g<1>0\2", regex=True)
    zoned = matches(column, r".*:\d\d(\.\d+)? ?(Z|[-+]\d\d:?(\d\d)?)")
    if zoned.any() and not zoned.all():
        raise layout.cells.error(
            int((zoned != zoned[0]).argmax()), "only some times have a time zone; give all or none"
        )
    local = re.match(_LOCAL, texts[0])
    if not local:
        return _iso(texts.where(texts.str.match(r"\d{4}[-/.]\d")))
    day_first = _iso(texts.str.replace(f"^{_LOCAL}", r"\4-\3-\1", regex=True))
    month_first = _iso(texts.str.replace(f"^{_LOCAL}", r"\4-\1-\3", regex=True))
    if local[2] == "." or day_first.isna().sum() < month_first.isna().sum():
        return day_first
    # Within a single day, both readings give the same intervals.
    same = (day_first - day_first.min()).equals(month_first - month_first.min())
    if day_first.notna().all() and not same:
        raise layout.cells.error(
            0, f"the date {texts[0]!r} may put the day or the month first; save dates as 2024-02-01"
        )
    return month_first


def read_times(layout: Layout) -> tuple[NDArray[np.float64], bool]:
    """Each row's time after the earliest, and whether the column holds dates (then in seconds)."""
    column = layout.column("time")
    numeric = matches(column, NUMBER)
    if numeric.all():
        times = _numbers(layout, column)
        bad, dated = ~np.isfinite(times), False
    elif numeric[0]:
        times, bad, dated = np.empty(0), ~numeric, False
    else:
        stamps = _dates(layout, column)
        times = (stamps - stamps.min()).dt.total_seconds().to_numpy()
        bad, dated = stamps.isna().to_numpy(), True
    if bad.any():
        row = int(bad.argmax())
        raise layout.cells.error(
            row,
            f"cannot read the time {column[row].as_py()!r}; use numbers throughout, or dates such "
            "as 2024-02-01 13:05:00, or correct `columns`",
        )
    return times - times.min(), dated
