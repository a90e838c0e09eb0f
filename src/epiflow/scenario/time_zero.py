"""Whether a scenario begins with a wholly susceptible population, apart from its first cases."""

from epiflow.scenario.interventions import Move, Trigger
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import initial_state_of


def _acts_at_once(move: Move, counts: dict[str, int], n: int) -> bool:
    """Whether a move takes some node at time 0, given how many begin in each state."""
    start = move.start
    begins = counts[start.state] >= start.level(n) if isinstance(start, Trigger) else start == 0
    return bool(begins and counts[move.source] and (move.count or move.fraction))


def begins_partly_immune(scenario: Scenario, n: int) -> bool:
    """Whether the start, or a move at time 0, puts any of n nodes into another uninfected state.

    Any state but the first susceptible one counts, as a vaccine that leaks needs a second one.
    """
    start = initial_state_of(scenario)
    disease = start.disease
    # R0 is that of a population without its first cases, so those set off no trigger here.
    sizes = {state: size for state, size in start.sizes(n).items() if not disease.carries(state)}
    default = str(disease.first("susceptible"))
    counts = dict.fromkeys(disease.states, 0) | sizes
    counts[default] += n - sum(sizes.values())
    moves = (x for x in scenario.measures.values() if isinstance(x, Move) and x.source == default)
    entered = [state for state, size in sizes.items() if size]
    entered += [move.to for move in moves if _acts_at_once(move, counts, n)]
    return any(state != default and not disease.carries(state) for state in entered)
