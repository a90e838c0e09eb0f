"""A figure that a notebook shows, whether or not pyplot has been set up."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """Like any other."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=110)
        return file.getvalue()
