"""Predictions for SI and SIR on a degree law, static or under avoidance.

Each value comes from the cheapest method that is exact for it: a branching process for the early
phase, and bond percolation, a closed form or the edge-based equations for the size.
docs/theory-avoidance.md has the table of methods. `seeds` is the fraction of the nodes that are
first cases, where 0 stands for a vanishing start.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from epiflow.errors import SolverError
from epiflow.scenario import notes
from epiflow.theory import branching, finite_size, transmission_walk
from epiflow.theory.degree_laws import degree_law
from epiflow.theory.pairs import compartments
from epiflow.theory.prediction import NO_DEGREE_LAW, Prediction, Question, Source
from epiflow.theory.sir import closed_forms, edge_based
from epiflow.theory.sir.epidemic import Epidemic, epidemic_of
from epiflow.theory.sir.rewired_walk import rewired_path

_NEARLY_CRITICAL = 1e-6
"""Where R0 - 1 is below this, the equations take too long, and the size is interpolated."""
_EDGE_BASED = "edge-based equations"


def _closed_form(epidemic: Epidemic, seeds: float) -> tuple[float, str] | None:
    """The final size and its method, if it can be had without an ODE."""
    if epidemic.rewiring == 0 or epidemic.infection == 0 or epidemic.susceptibles.law.mean == 0:
        size = branching.percolation_size(epidemic.susceptibles, epidemic.transmissibility, seeds)
        return size, "bond percolation"
    if not epidemic.mean_degree or epidemic.recovery is None:
        return None
    rates = (
        epidemic.mean_degree,
        epidemic.infection,
        epidemic.breaking,
        epidemic.rewire_probability,
    )
    if epidemic.period is None and epidemic.target == "anyone":
        return closed_forms.si_size(*rates, seeds), "Ball and Britton, Theorem 2.5"
    if seeds == 0 and (epidemic.period is None or epidemic.target == "susceptible"):
        size = closed_forms.susceptible_size(*rates, epidemic.recovery)
        return size, "Ball and Britton, Theorem 2.8"
    return None


@lru_cache(maxsize=16)
def _critical_size(critical: Epidemic) -> float | SolverError:
    """The size at the threshold. A failure is returned and not raised, so that it is cached too."""
    try:
        known = _closed_form(critical, 0.0)
        return known[0] if known else edge_based.final_size(critical, 1e-9)
    except SolverError as error:
        return error


def jump_size(epidemic: Epidemic) -> float:
    """The limit of the final size as the infection rate falls to the threshold."""
    critical = replace(epidemic, infection=epidemic.threshold() or 0.0)
    if critical.infection == 0:  # Static SI fills the giant component at any positive rate.
        return branching.percolation_size(epidemic.susceptibles, 1.0, 0.0)
    if not critical.jumps():
        return 0.0
    if isinstance(size := _critical_size(critical), SolverError):
        raise size
    return size


def final_size(epidemic: Epidemic, seeds: float) -> tuple[float, str]:
    """The final size and the name of its method. For `seeds` = 0 it is that of a major outbreak."""
    surplus = epidemic.r0 - 1
    if seeds == 0 and surplus <= 1e-14:
        return 0.0, "branching process"
    if known := _closed_form(epidemic, seeds):
        return known
    if seeds > 0:
        return edge_based.final_size(epidemic, seeds), _EDGE_BASED
    if surplus < _NEARLY_CRITICAL and (rate := epidemic.threshold(1 + 2 * _NEARLY_CRITICAL)):
        jump, beyond = jump_size(epidemic), final_size(replace(epidemic, infection=rate), 0.0)[0]
        return jump + (beyond - jump) * surplus / (2 * _NEARLY_CRITICAL), _EDGE_BASED
    # Near the threshold the prevalence peaks at order surplus², and the start must be far below.
    start = 1e-8 * min(surplus, 1.0) ** 2 / (1 + epidemic.susceptibles.moment(3))
    return edge_based.final_size(epidemic, start), _EDGE_BASED


def early_phase(question: Question, epidemic: Epidemic, prediction: Prediction) -> None:
    """Add R0, the thresholds and the growth rate."""
    source = Source(epidemic.susceptibles.law.kind, "branching process")
    prediction.add(source, r0=epidemic.r0)
    with prediction.attempt("the threshold"):
        prediction.add(source, threshold=epidemic.threshold(), growth_rate=epidemic.growth_rate())
        if question.scenario.evolution.type == "avoidance":
            prediction.add(source, rate_threshold=epidemic.rate_threshold())
        if prediction.threshold is None:
            prediction.note(notes.NO_THRESHOLD)


def _finite_outcome(
    question: Question, epidemic: Epidemic, chance: float, size: float | None
) -> finite_size.FiniteOutcome:
    """The outcome at this n, given the limits of the outbreak probability and of the size.

    The walk with rewiring needs an ODE, so the walk without it is used wherever that is enough.
    """
    susceptibles, transmissibilities = epidemic.susceptibles, epidemic.transmissibilities
    dropping = finite_size.on_static_network(question, susceptibles, *transmissibilities, chance)
    start = transmission_walk.start_of(question, susceptibles, *transmissibilities)
    if epidemic.rewiring == 0 or not transmission_walk.can_spread(question, start):
        return dropping
    if epidemic.r0 < 0.7:  # So far below the threshold, rewiring matters only if there is much.
        rewired = epidemic.rewiring / epidemic.infection * start.mean / (1 - epidemic.r0)
        if rewired < 1e-3 * question.n * susceptibles.law.mean:
            return dropping
    if chance and size is not None:  # Rewiring comes too late to matter if chance is over early.
        size_when_dropping = final_size(
            replace(epidemic, rewire_probability=0.0), branching.seed_fraction(question)
        )[0]
        if finite_size.agrees_closely(dropping, chance, size_when_dropping):
            return dropping._replace(mean_major_size=size)
    path = rewired_path(
        question,
        epidemic,
        start,
        transmission_walk.early_offspring(susceptibles, *transmissibilities),
    )
    return finite_size.solve_walk(question, path, chance)


def outbreaks(question: Question, epidemic: Epidemic, prediction: Prediction) -> None:
    """Add the outbreak probability and the sizes."""
    susceptibles, chance, vanishing = epidemic.susceptibles, None, 0.0
    with prediction.attempt("the outbreak probability"):
        chance = branching.outbreak_probability(
            susceptibles, *epidemic.transmissibilities, question
        )
        prediction.add(
            Source(susceptibles.law.kind, "branching process"), outbreak_probability=chance
        )
        if chance is None:
            prediction.note(notes.NAMED_CASES)
    with prediction.attempt("the final size"):
        seeds = branching.seed_fraction(question)
        size, method = final_size(epidemic, seeds)
        prediction.add(Source(susceptibles.law.kind, method), final_size=size)
        vanishing = size
        if seeds:  # It only decides on a note, so a failure here is no loss.
            with suppress(SolverError):
                vanishing = final_size(epidemic, 0.0)[0]
    if chance is not None and not question.vanishing:
        with prediction.attempt("the outbreak probability at this n", "outbreak_probability"):
            outcome = _finite_outcome(question, epidemic, chance, prediction.final_size)
            finite_size.correct_for_finite_n(question, prediction, outcome, vanishing)


def predict(question: Question) -> Prediction:
    """Everything that is known for the scenario."""
    law = degree_law(question)
    if law is None:
        return Prediction(notes=[NO_DEGREE_LAW])
    prediction, epidemic = Prediction(), epidemic_of(question, law)
    early_phase(question, epidemic, prediction)
    if not question.brief:
        outbreaks(question, epidemic, prediction)
        compartments.cut_off_at_max_time(question, prediction)
    if prediction.threshold is not None:
        with prediction.attempt("the jump at the threshold"):
            jump = jump_size(epidemic)
            source = Source(law.kind, "expansion at the threshold")
            prediction.add(source, jumps=jump > 0, jump_size=jump)
    if epidemic.mean_degree and epidemic.period is None and epidemic.target == "anyone":
        falls = epidemic.breaking > 0 and closed_forms.si_size_falls(
            epidemic.mean_degree, epidemic.rewire_probability
        )
        prediction.add(Source(law.kind, "Ball and Britton, Corollary 2.1"), size_falls=falls)
    if question.times is not None:
        with prediction.attempt("the time course"):
            course = edge_based.time_course(epidemic, question.initial_fraction, question.times)
            prediction.add_course(Source(law.kind, _EDGE_BASED), **course)
    return prediction
