"""The notes that caution a reader about a result, and the columns that each note applies to.

Notes are stored in users' tables and recognised by their text, so their wording must not change.
A table joins a grid point's notes with "; ", so no note may contain that. Nor may a note contain a
number that is particular to its grid point, because captions count the points that share a note.
"""

from collections.abc import Iterable

from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import initial_state_of

_APPLIES_TO: dict[str, tuple[str, ...]] = {}
"""For each note, the beginnings of the names of the columns that it applies to."""

_ALL_COLUMNS = ""  # every name begins with the empty string
_SIZES = ("final_size", "mean_size")
_OF_MAJOR_OUTBREAKS = ("final_size", "peak_prevalence", "peak_time", "duration")
_OUTBREAKS = ("outbreak_probability", "mean_size", *_OF_MAJOR_OUTBREAKS)
_EARLY_PHASE = ("r0", "threshold", "rate_threshold", "growth_rate")
_TIME_COURSES = ("time_course", "course_error")


def _note(text: str, *column_prefixes: str) -> str:
    """Register the columns that a note applies to, and return its text."""
    _APPLIES_TO[text] = column_prefixes
    return text


def applies_to(note: str, measure: str) -> bool:
    """Whether a note applies to a measure: a column of the summary, or `time_course`.

    A theory column has the notes of the measure that it predicts. A note that is not defined in
    this module, such as a solver's failure, applies to everything.
    """
    return measure.removeprefix("theory_").startswith(_APPLIES_TO.get(note, (_ALL_COLUMNS,)))


def join(notes: Iterable[str]) -> str | None:
    """The distinct notes as one cell of a table; None if there are none."""
    return "; ".join(dict.fromkeys(notes)) or None


def split(cell: object) -> list[str]:
    """The notes in a cell that `join` made. An empty cell may be None or NaN."""
    return cell.split("; ") if isinstance(cell, str) else []


def sentence(note: str) -> str:
    """A note as a sentence. It gets a capital, unless it begins with a key such as `n`."""
    first_word = note.split()[0]
    begins_with_key = first_word == "n" or "_" in first_word
    return f"{note if begins_with_key else note[0].upper() + note[1:]}."


# Notes on the cutoff between minor and major outbreaks, which `major_fraction` sets
ALWAYS_MAJOR = _note(
    "the first cases alone pass major_fraction, so every run counts as major: read mean_size",
    *_OUTBREAKS,
)
NEVER_MAJOR = _note(
    "too few nodes can be infected to pass major_fraction, so no run is major: read mean_size",
    *_OUTBREAKS,
)
UNCLEAR_CUTOFF = _note(
    "major_fraction does not separate minor from major outbreaks here: read mean_size", *_OUTBREAKS
)

CUTOFF_NOTES = frozenset({ALWAYS_MAJOR, NEVER_MAJOR, UNCLEAR_CUTOFF})
"""With any of these notes, `mean_size` says more than the size of major outbreaks does."""

# Notes on estimates from runs
FEW_MAJOR = _note(
    "fewer than 10 runs were large outbreaks, too few for more than rough intervals",
    "mean_size",
    *_OF_MAJOR_OUTBREAKS,
    *_TIME_COURSES,
)
FEW_SURVIVORS = _note(
    "fewer than 10 runs survived, too few for more than rough intervals",
    "metastable_density",
    "late_density",
    *_TIME_COURSES,
)
CENSORED_RUNS = _note(
    "some runs were cut off, so sizes are those reached by max_time", "groups", *_OUTBREAKS
)
ONLY_DELAYED = _note(
    "some runs were cut off, so cases that were only delayed past max_time count as averted",
    "averted",
)
NEVER_INFECTED = _note(
    "averted counts the nodes that are never infected, and not infections that recur", "averted"
)
ONE_GRAPH = _note("all runs share one graph, so intervals hold for that graph only", _ALL_COLUMNS)

# Notes on densities that have not settled
SETTLED_WITHIN = 0.05
"""A prevalence has settled if, over the second half of the horizon, it moves by less than this
share of its mean."""
UNSETTLED = _note(
    "the runs show signs of not having settled by half of max_time, so metastable_density may not "
    "be the endemic level: raise max_time",
    "metastable_density",
    "late_density",
)
UNSETTLED_PREDICTION = _note(
    "a predicted course is still moving after half of max_time, so its metastable_density is a "
    "mean over that time, and may not be the endemic level",
    "metastable_density",
    "late_density",
)


# Notes on runs that theory differs from
def _disagreement(measure: str, *column_prefixes: str) -> str:
    text = f"runs and theory differ in {measure} by more than 0.03 plus sampling error"
    return _note(f"{text}: rely on the runs", *column_prefixes)


DISAGREEMENTS = {
    "outbreak_probability": _disagreement("outbreak_probability", "outbreak_probability"),
    "final_size": _disagreement("final_size", "final_size"),
    "mean_size": _disagreement("mean_size", "mean_size", "groups", "nodes"),
    "averted": _disagreement("averted", "averted"),
    "metastable_density": _disagreement("metastable_density", "metastable_density", "late_density"),
    "time_course": _disagreement("the mean time course of all runs", *_TIME_COURSES),
}
"""The note for each measure that is checked against its prediction."""

# Notes on thresholds that are found by simulation
NO_CROSSING = _note("the search found no threshold", "threshold")
NOT_BRANCHING = _note(
    "the reproduction rule does not apply: later generations of cases shrink at this value, as on "
    "clustered or small networks, so outbreaks begin only above it",
    "threshold",
)
STILL_GROWING = _note(
    "the reproduction rule does not apply: later generations of cases grow at this value, so "
    "outbreaks begin below it",
    "threshold",
)
CROSSING_BIAS = _note(
    "this is where the outbreak probability crosses a level, which depends on n and "
    "major_fraction, and its interval does not cover that bias",
    "threshold",
)

# Notes on predictions
FINITE_START = _note(
    "theory is for this n and these first cases, which differs from the limit of a vanishing start",
    "outbreak_probability",
    *_SIZES,
)
RARE_OUTBREAKS = _note(
    "n is too small for the limit this near the threshold: chance makes major outbreaks up to "
    "0.03 likelier than predicted",
    "outbreak_probability",
    *_SIZES,
)
STAYS_MINOR = _note(
    "outbreaks are predicted to stay below major_fraction, so the predicted size is not that of "
    "a major one",
    "final_size",
)
SMALL_NETWORK = _note(
    "n is below 200, too small for large-network theory to describe the runs", _ALL_COLUMNS
)
FEW_FIRST_CASES = _note(
    "from so few first cases runs die out or take off late by chance, so their mean departs from "
    "the predicted course",
    *_TIME_COURSES,
)
FEW_FIRST_CASES_DENSITY = _note(
    "from so few first cases runs can die out by chance, which the predicted density leaves out",
    "late_density",
)
PAST_MAX_TIME = _note(
    "the predicted size and probability are for the whole epidemic, past max_time too", *_OUTBREAKS
)
UNFINISHED = _note(
    "no sizes or outbreak probability: the epidemic may not be over by max_time, and this theory "
    "knows only how it ends",
    "averted",
    *_OUTBREAKS,
)
ON_WHOLE_EPIDEMICS = (FINITE_START, RARE_OUTBREAKS, STAYS_MINOR)
"""These notes go when the values of a whole epidemic are withheld or replaced."""
SIZE_NEAR_CUTOFF = _note(
    "no outbreak probability: sizes lie near major_fraction, and degree swaps have no predicted "
    "size to decide it",
    "outbreak_probability",
)
TOO_CLOSE_TO_CUT = _note(
    "no outbreak probability: many outbreaks are predicted to end too near major_fraction to tell "
    "on which side",
    "outbreak_probability",
)
TRIGGER_BY_CHANCE = _note(
    "no outbreak probability: only chance brings the cases to a trigger's level, which theory does "
    "not follow",
    "outbreak_probability",
)
NAMED_CASES = _note(
    "no outbreak probability from named first cases on this network", "outbreak_probability"
)
NO_THRESHOLD = _note("no threshold: no infection rate brings R0 to 1", _ALL_COLUMNS)
SEVERAL_RATES = _note(
    "no threshold: several transitions act along edges, so no one rate sets it", "threshold"
)
AT_THE_START = _note(
    "R0, the thresholds and the growth rate are for the states and rates of time 0", *_EARLY_PHASE
)
EFFECTIVE_R0 = _note(
    "some nodes begin immune or in another uninfected state, so R0 is the effective reproduction "
    "number of that start, and the thresholds and the growth rate are for it too",
    *_EARLY_PHASE,
)
NO_EARLY_PHASE = _note(
    "no R0 or threshold: more passes along edges than one infection from cases to the others",
    *_EARLY_PHASE,
)
NO_SPECTRUM = _note(
    "no R0 or threshold: on a given network they need edges, one transition that acts along them, "
    "and cases that recover alike",
    *_EARLY_PHASE,
)
REINFECTION = _note(
    "R0 counts each neighbour once, and reinfection along an edge puts the threshold below R0 = 1",
    *_EARLY_PHASE,
)
NO_INVASION = _note(
    "no threshold: with reinfection it needs the pair equations, which do not give it here",
    "threshold",
)
BOTTLENECK = _note(
    "the epidemic passes through a few cases, so theory averages over the runs that die out there "
    "and those that get through early or late",
    "averted",
    "metastable_density",
    *_OUTBREAKS,
    *_TIME_COURSES,
)
NO_SURVIVORS = _note(
    "no endemic level: the infection is predicted to die out in a trough in nearly every run",
    "metastable_density",
    "late_density",
)
SOME_COMMUNITIES = _note(
    "some groups have few edges between them or none, so theory averages over which of them an "
    "outbreak reaches",
    "averted",
    *_OUTBREAKS,
)
NOT_A_TREE = _note(
    "weak links or short cycles make message passing wrong on this network, so theory rests on a "
    "sample of the edges that transmit",
    "averted",
    *_OUTBREAKS,
)
CHANCE_DECIDES = _note(  # Only tables from version 0.2.0 and before hold this note.
    "from so few first cases chance decides whether and when an outbreak takes off, and theory "
    "gives only the size of one that does so on time",
    "averted",
    *_OUTBREAKS,
)
REBOUND = _note(
    "the predicted cases fall below 50 and rise again, where runs may die out", _ALL_COLUMNS
)
BLURRED = _note(
    "many moves into a state with a fixed delay overlap, so the predicted course blurs its steps",
    *_TIME_COURSES,
)
NEAR_THRESHOLD = _note(
    "below twice its threshold, a pair approximation can be far too high, and even predict an "
    "endemic state that runs do not keep",
    "metastable_density",
    "late_density",
    *_TIME_COURSES,
)
FEW_AT_TRIGGER = _note(
    "a trigger's level is below 50 nodes, so chance decides when it fires, which theory leaves out",
    _ALL_COLUMNS,
)
SHORT_CYCLES = _note(
    "the network has many short cycles, so theory is only rough, and mostly too high", _ALL_COLUMNS
)
TOO_LARGE = _note(
    "the network has over 2 million edges, so theory sees only its degrees", _ALL_COLUMNS
)
TOO_LARGE_FOR_ANY = _note(
    "no theory: the network has over 2 million edges, and no degree law can stand for it",
    _ALL_COLUMNS,
)
ONLY_DEGREES = _note(
    "theory sees only the network's degrees, which is right only once the evolution has mixed it",
    _ALL_COLUMNS,
)
SLOW_ONLY_IN_THE_LIMIT = _note(
    "below the mean-field threshold, extinction becomes slow only at very large n",
    "regime",
    "metastable_density",
    "late_density",
)


def trivial_cutoff_note(scenario: Scenario, n: int) -> str | None:
    """The note to give if the initial state alone makes every run major, or none; else None."""
    if scenario.first_cases(n) >= scenario.major_size(n):
        return ALWAYS_MAJOR
    return NEVER_MAJOR if initial_state_of(scenario).at_risk(n) < scenario.major_size(n) else None
