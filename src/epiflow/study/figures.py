"""The figures of an experiment, with every default filled in."""

import re
from dataclasses import dataclass, field

from epiflow.study.experiment import Experiment
from epiflow.study.plots import Plot

_MOST_CURVES = 6
_MOST_COURSES = 12


@dataclass(frozen=True)
class Layout:
    """An experiment's figures, and how its sweeps are called in them."""

    plots: list[Plot]
    labels: dict[str, str]
    axes: list[str]
    mean_size: Plot | None = None
    """Joins the default plots if the runs show that minor and major outbreaks do not separate."""
    infection_keys: list[str] = field(default_factory=list)
    """The keys that a threshold is a value of."""
    roles: dict[str, str] = field(default_factory=dict)
    """Of the states that the user has named."""
    group_by: str = ""


def measures_of(experiment: Experiment) -> list[str]:
    """The columns that its default figures show."""
    options = experiment.options
    scenarios = [point.scenario for point in experiment.points]
    outbreaks = [scenario for scenario in scenarios if scenario.describe().ends_by_itself]
    measures = ["threshold"] if options.threshold_search else []
    if options.runs:
        measures += ["averted"] if options.baseline else []
        if not all(scenario.stop_at_major for scenario in outbreaks):
            measures.append("final_size")
        measures += ["outbreak_probability"] if outbreaks else []
        if len(outbreaks) < len(scenarios):
            measures += ["metastable_density", "restricted_mean_extinction_time"]
    elif options.theory == "thresholds" and not measures:
        measures = ["theory_threshold", "theory_r0"]
    elif options.theory == "full" and not measures:
        if any(scenario.evolution.type != "degree_swap" for scenario in outbreaks):
            measures.append("theory_final_size")
        measures.append("theory_outbreak_probability" if outbreaks else "theory_metastable_density")
    return measures


def _defaults(experiment: Experiment) -> list[Plot]:
    options, points = experiment.options, experiment.points
    wide = [
        key
        for key in experiment.axes
        if experiment.is_numeric(key) and len(experiment.levels(key)) > _MOST_CURVES
    ]
    kind = "heat_map" if len(wide) > 1 else "curve"
    plots = [Plot(type=kind, measure=measure) for measure in measures_of(experiment)]
    few = len(points) <= _MOST_COURSES
    if options.runs and "final_size" in measures_of(experiment) and kind == "curve":
        plots.append(Plot(type="runs"))
    if options.runs and experiment.persists and few:
        plots.append(Plot(type="survival"))
    # Of a long sweep, a few evenly spaced values are drawn.
    where = {
        key: [*levels[:: (len(levels) - 1) // 3], None]
        for key in experiment.axes
        if len(levels := experiment.levels(key)) > _MOST_CURVES
    }
    if options.trajectories:
        plots.append(Plot(type="time_course", where=where))
    if options.trajectories and options.runs and experiment.cost_columns:
        states = ("new_infections",)
        plots.append(Plot(type="time_course", where=where, states=states, name=states[0]))
    if options.group_by is not None and options.runs:
        plots.insert(0, Plot(type="groups", where=where))
    if options.infections and options.runs:
        plots.append(Plot(type="nodes", where=where))
    return plots


def figures_of(experiment: Experiment) -> list[Plot]:
    """Each plot with its measure, axes and a name of its own."""
    plots = experiment.options.plots
    wanted = _defaults(experiment) if plots is None else list(plots)
    if experiment.own_states and all(plot.type != "diagram" for plot in wanted):
        wanted.append(Plot(type="diagram"))
    filled: list[Plot] = []
    for plot in wanted:
        x, y, measure = plot.x, plot.y, plot.measure
        if plot.type in ("curve", "runs", "heat_map"):
            free = [key for key in experiment.axes if key not in (x, y, plot.color, plot.panels)]
            free = [key for key in free if isinstance(plot.where.get(key, []), list | dict)]
            free.sort(
                key=lambda key: (
                    key != experiment.main_axis,
                    not experiment.is_numeric(key),
                    -len(experiment.levels(key)),
                )
            )
            x = x or (free.pop(0) if free else None)
            if plot.type == "heat_map":
                y = y or (free.pop(0) if free else None)
            measure = measure or (
                "final_size" if plot.type == "runs" else (measures_of(experiment) or ["runs"])[0]
            )
        name = stem = plot.name or (
            re.sub(r"[^\w-]", "_", measure)
            if measure and plot.type not in ("runs", "groups")
            else plot.type
        )
        measure = measure or ("mean_size" if plot.type == "groups" else None)
        taken = {str(other.name).casefold() for other in filled}
        for count in range(2, len(taken) + 2):
            name = f"{stem}_{count}" if name.casefold() in taken else name
        log_x = x in experiment.logarithmic if plot.log_x is None else plot.log_x
        changes = {"x": x, "y": y, "measure": measure, "name": name, "log_x": log_x}
        filled.append(plot.model_copy(update=changes))
    return filled


def layout_of(experiment: Experiment) -> Layout:
    """What is drawn of an experiment."""
    plots, spare = figures_of(experiment), None
    sizes = [plot for plot in plots if plot.name == "final_size"]
    if sizes and experiment.options.plots is None:
        spare = sizes[0].model_copy(update={"measure": "mean_size", "name": "mean_size"})
    return Layout(
        plots,
        experiment.labels,
        experiment.axes,
        spare,
        experiment.infection_keys,
        experiment.own_states,
        experiment.options.group_by or "",
    )
