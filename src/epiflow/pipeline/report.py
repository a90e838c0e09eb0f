"""The job that writes `report.html`."""

from epiflow.figures.report import render
from epiflow.pipeline.job import Context
from epiflow.pipeline.status import failures


def report(context: Context) -> None:
    """Write the page. An unfinished experiment is shown as failed, without old results."""
    folder = context.folder
    failed = {name: failure["message"] for name, failure in failures(folder).items()}
    page = render(context.task, folder.root, folder.previews, failed)
    folder.write_text(context.output("report.html"), page)
