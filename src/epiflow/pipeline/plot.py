"""The job that draws an experiment's figures."""

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from epiflow.figures import curves, groups, maps, over_time, style
from epiflow.figures.canvas import Canvas, add_notes, settle
from epiflow.figures.captions import caption_notes, plots_to_show
from epiflow.figures.tables import Tables
from epiflow.pipeline.job import Context
from epiflow.pipeline.pictures import Pictures
from epiflow.pipeline.tasks import PlotTask, parse
from epiflow.study.figures import Layout
from epiflow.study.plots import PICTURES, Plot

_DRAW = {
    "curve": curves.curve,
    "runs": curves.runs,
    "time_course": over_time.time_course,
    "survival": over_time.survival,
    "heat_map": maps.heat_map,
    "nodes": maps.nodes,
    "groups": groups.groups,
}


def _save(context: Context, figure: Figure, name: str, notes: list[str]) -> None:
    """The files carry the notes, as they may travel alone. The report has them as text."""
    canvas = FigureCanvasAgg(figure)
    figure.set_dpi(style.DPI)
    settle(figure)
    above = add_notes(figure, notes)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    with context.writing(f"{name}.png") as temporary:
        image.save(temporary, format="png", dpi=(style.DPI, style.DPI))
    with context.writing(f"{name}.pdf") as temporary:
        figure.savefig(temporary, format="pdf", dpi=style.DPI, metadata={"CreationDate": None})
    _save_preview(context, image.crop((0, 0, image.width, round(image.height * above))), name)


def _save_preview(context: Context, image: Image.Image, name: str) -> None:
    path = context.folder.previews(context.experiment) / f"{name}.png"
    with context.folder.writing(path) as temporary:
        image.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            temporary, format="png"
        )
    context.pieces.add(path)


def _figure(spec: Plot, tables: Tables, layout: Layout) -> Figure:
    colored = spec.type != "heat_map" and not (len(spec.states or ()) > 1 and not spec.color)
    figure: Figure = _DRAW[spec.type](Canvas(spec, tables.summary, layout, colored), tables)
    return figure


def plot(context: Context) -> None:
    """Write each figure as PNG and PDF, and a copy in few colours for the reports."""
    layout = parse(PlotTask, context.task).layout
    tables = Tables(context.folder.root / context.experiment)
    context.folder.previews(context.experiment).mkdir(parents=True, exist_ok=True)
    plots, pictures = plots_to_show(tables.summary, layout), Pictures(context, tables, layout)
    with matplotlib.rc_context(style.settings()):
        for done, spec in enumerate(plots, 1):
            if spec.type in PICTURES:
                picture = pictures.draw(spec)
                pictures.save_extras(picture, str(spec.name))
                figure, notes = picture.figure, picture.notes
            else:
                figure = _figure(spec, tables, layout)
                notes = caption_notes(tables.summary, layout, spec)
            _save(context, figure, str(spec.name), notes)
            print(f"drew {spec.name}")
            context.progress(done / len(plots))
