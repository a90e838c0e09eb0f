"""The job that draws an experiment's figures."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from epiflow.figures import curves, maps, over_time, style
from epiflow.figures.canvas import Canvas
from epiflow.figures.tables import Tables
from epiflow.pipeline.job import Context
from epiflow.pipeline.tasks import PlotTask, parse

_DRAW = {
    "curve": curves.curve,
    "runs": curves.runs,
    "time_course": over_time.time_course,
    "survival": over_time.survival,
    "heat_map": maps.heat_map,
    "nodes": maps.nodes,
}
_DPI, _PREVIEW_SCALE = 200, 0.7


def _save(context: Context, figure: Figure, name: str) -> None:
    folder, picture = context.folder, context.output(f"{name}.png")
    with folder.writing(picture) as temporary:
        figure.savefig(temporary, format="png", dpi=_DPI)
    figure.set_layout_engine("none")  # the layout is settled, and is half the cost of drawing
    with folder.writing(context.output(f"{name}.pdf")) as temporary:
        figure.savefig(temporary, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
    preview: Path = folder.previews(context.experiment) / picture.name
    with Image.open(picture) as image, folder.writing(preview) as temporary:
        size = (round(image.width * _PREVIEW_SCALE), round(image.height * _PREVIEW_SCALE))
        small = image.convert("RGB").resize(size, Image.Resampling.LANCZOS)
        small.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            temporary, format="png"
        )
    context.pieces.add(preview)


def plot(context: Context) -> None:
    """Write each figure as PNG and PDF, and a small copy for the reports."""
    layout, tables = (
        parse(PlotTask, context.task).layout,
        Tables(context.folder.root / context.experiment),
    )
    context.folder.previews(context.experiment).mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(style.settings()):
        for done, spec in enumerate(layout.plots, 1):
            colored = spec.type != "heat_map" and not (
                len(spec.states or ()) > 1 and not spec.color
            )
            canvas = Canvas(spec, tables.summary, layout.axes, layout.labels, colored)
            _save(context, _DRAW[spec.type](canvas, tables), str(spec.name))
            print(f"drew {spec.name}")
            context.progress(done / len(layout.plots))
