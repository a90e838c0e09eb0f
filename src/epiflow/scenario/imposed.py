"""Interventions beside their disease: what they add to it, and whether their names fit it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import product

from epiflow.scenario.base import KeyProblem
from epiflow.scenario.description import Description, Transition
from epiflow.scenario.interventions import Intervention, Move, Scale, Trace, Trigger
from epiflow.scenario.messages import nearest, unknown_state
from epiflow.scenario.periods import Exponential
from epiflow.scenario.vocabulary import Vocabulary


def moves_of(intervention: Intervention) -> Mapping[str, str]:
    """The state that it moves a node to, by the state that the node is in."""
    if isinstance(intervention, Move):
        return {intervention.source: intervention.to}
    return intervention.moves if isinstance(intervention, Trace) else {}


def scaled_by(scale: Scale, disease: Description) -> list[str]:
    """The transitions whose rates it multiplies."""
    along_edges = [name for name, each in disease.transitions.items() if each.by]
    return [scale.transition] if scale.transition else along_edges


def impose(disease: Description, interventions: Mapping[str, Intervention]) -> Description:
    """The disease with a transition for each move, after its own."""
    moves = tuple(
        (name, *move) for name, each in interventions.items() for move in moves_of(each).items()
    )
    stalled = frozenset(
        name
        for each in interventions.values()
        if isinstance(each, Scale) and 0 in each.schedule.values() and not each.bounded
        for name in scaled_by(each, disease)
    )
    return _imposed(disease, moves, stalled) if moves or stalled else disease


@lru_cache(maxsize=1024)
def _imposed(
    disease: Description, moves: tuple[tuple[str, str, str], ...], stalled: frozenset[str]
) -> Description:
    transitions = {
        name: replace(each, may_stall=True) if name in stalled else each
        for name, each in disease.transitions.items()
    }
    for name, source, to in moves:
        transitions[f"{name}.{source}"] = Transition(source, {to: 1}, "", imposed_by=name)
    states = dict(disease.states)
    if not disease.own_names and any(to == "R" for _, _, to in moves):
        states["R"] = "recovered"  # as `initial_immune` gives it to `si` and `sis`
    return replace(disease, states=states, transitions=transitions)


def _states_named(intervention: Intervention) -> Iterator[tuple[str, str]]:
    for key, moment in (("start", intervention.start), ("end", intervention.end)):
        if isinstance(moment, Trigger):
            yield f"{key}.state", moment.state
    if isinstance(intervention, Move):
        yield from (("from", intervention.source), ("to", intervention.to))
    if isinstance(intervention, Trace):
        for state, to in intervention.moves.items():
            yield from ((f"moves.{state}", state), (f"moves.{state}", to))


def _transition(name: str, disease: Description, key: str) -> Transition:
    if name not in disease.transitions:
        hint = nearest(name, disease.transitions)
        raise KeyProblem(key, f"the disease has no transition {name!r:.80}; {hint}")
    return disease.transitions[name]


def _check_scale(scale: Scale, disease: Description, key: str) -> None:
    names = scaled_by(scale, disease)
    if not names:
        raise KeyProblem(key, "no transition acts along edges; name one under `transition`")
    for name in names:
        aim = _transition(name, disease, f"{key}.transition")
        is_rate = isinstance(aim.after, Exponential) and not disease.own_names
        if aim.after and not is_rate:
            advice = "give it a `rate`" if disease.own_names else f"make {aim.key} exponential"
            message = f"`{name}` comes after a delay, and only a rate can be scaled; {advice}"
            raise KeyProblem(f"{key}.transition", message)
        if scale.layer is not None and not aim.by:
            raise KeyProblem(f"{key}.layer", f"`{name}` does not act along edges; remove it")


def _check_trace(trace: Trace, disease: Description, key: str, timed: bool) -> None:
    for state, to in trace.moves.items():
        if disease.carries(to) and not disease.carries(state):
            raise KeyProblem(
                f"{key}.moves.{state}",
                f"would count those found in {state} as infected, since the role of {to} is "
                f"`{disease.states[to]}`; give them a state whose role is `recovered`",
            )
    if timed and trace.lookback is None:
        message = "is missing; on recorded contacts, say how far back they are traced"
        raise KeyProblem(f"{key}.lookback", message)
    if not timed and trace.lookback is not None:
        message = "is for recorded contacts; remove it, as here the present neighbours are traced"
        raise KeyProblem(f"{key}.lookback", message)


def check_fit(interventions: Mapping[str, Intervention], whole: Description, timed: bool) -> None:
    """Raise `KeyProblem` unless they fit a disease, which is given `whole`, with their moves."""
    own = {name: each for name, each in whole.transitions.items() if not each.imposed_by}
    disease = replace(whole, transitions=own)
    for name, each in interventions.items():
        key = f"interventions.{name}"
        if name in own:
            message = "is also a transition's name, and events could not tell them apart; rename it"
            raise KeyProblem(key, message)
        if name.rpartition("_")[::2] in product(interventions, ("se", "low", "high")):
            raise KeyProblem(key, "would share a column with another's interval; write `-` for `_`")
        for where, state in _states_named(each):
            if state not in disease.states:
                more = "" if disease.own_names else " (for others, use `type: compartments`)"
                raise KeyProblem(f"{key}.{where}", unknown_state(state, disease.states) + more)
        if isinstance(each, Scale):
            _check_scale(each, disease, key)
        if isinstance(each, Trace):
            _transition(each.when, disease, f"{key}.when")
            _check_trace(each, disease, key, timed)


def check_names(interventions: Mapping[str, Intervention], vocabulary: Vocabulary) -> None:
    """Raise `KeyProblem` unless the network has the layers and attributes that they name."""
    for name, each in interventions.items():
        if isinstance(each, Scale) and each.layer is not None:
            vocabulary.check_layer(each.layer, f"interventions.{name}.layer")
        for attribute, value in each.where.items() if isinstance(each, Move) else ():
            vocabulary.check_value(attribute, value, f"interventions.{name}.where")


def check_levels(interventions: Mapping[str, Intervention], n: int) -> None:
    """Raise `KeyProblem` for triggers that would switch for ever on n nodes."""
    for name, each in interventions.items():
        try:
            each.check_levels(n)
        except KeyProblem as problem:
            raise KeyProblem(f"interventions.{name}.{problem.key}", str(problem)) from None
