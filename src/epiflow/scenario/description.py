"""A disease as states with roles, and named transitions between them.

Whatever needs to know something of a disease asks its description, and never which disease it is.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, get_args

from epiflow.scenario.factors import Factor
from epiflow.scenario.periods import (
    Exponential,
    Fixed,
    FixedSteps,
    Gamma,
    GeometricSteps,
    Lognormal,
    Period,
    Steps,
)

Role = Literal["susceptible", "exposed", "infected", "recovered"]
ROLES: tuple[Role, ...] = get_args(Role)
CARRYING: tuple[Role, ...] = ("exposed", "infected")
"""The roles of nodes that have the infection."""

_CLASSIC = {("IS", "SI"), ("EIS", "EI SE"), ("IRS", "IR SI"), ("EIRS", "EI IR SE"), ("IS", "IS SI")}
"""The roles of each classic disease, and its transitions, by their initials in order."""


@dataclass(frozen=True)
class Transition:
    """A change of state, at a `rate` or `after` a delay."""

    source: str
    to: Mapping[str, float]
    """The states that it can lead to, with their weights."""
    key: str
    """The dotted key, within the disease, that sets its rate or delay."""
    rate: float | None = None
    """In discrete time, a probability for each step."""
    by: Mapping[str, float] = field(default_factory=dict)
    """If any, the rate acts along each edge to a node in these states, times their factor."""
    after: Period | Steps | None = None
    layers: Mapping[str, float] = field(default_factory=dict)
    factor: Factor | None = None
    by_factor: Factor | None = None
    """These three multiply the rate: by the edge's layer, the node, and the neighbour."""
    may_stall: bool = False
    """Whether a factor of 0 may keep it from ever happening to some node."""
    imposed_by: str | None = None
    """The intervention that brings it about. It then has neither a rate nor a delay."""

    @property
    def has_factors(self) -> bool:
        """Whether its rate differs between layers or nodes."""
        return bool(self.layers or self.factor or self.by_factor)

    @property
    def memoryless(self) -> bool:
        """Whether the time already waited does not matter."""
        return self.after is None or isinstance(self.after, Exponential | GeometricSteps)

    @property
    def fixed_delay(self) -> float:
        """Its delay if that is fixed, and otherwise infinity."""
        return self.after.mean if isinstance(self.after, Fixed) else math.inf


def onward(transitions: Iterable[Transition]) -> dict[str, set[str]]:
    """By state: those that one or more of these transitions can lead to from it."""
    steps: dict[str, set[str]] = {}
    for transition in transitions:
        steps.setdefault(transition.source, set()).update(transition.to)
    for via in steps:  # Warshall's closure
        for found in steps.values():
            if via in found:
                found |= steps[via]
    return steps


@dataclass(frozen=True, eq=False)
class Description:
    """All that the rest of epiflow knows of a disease."""

    states: Mapping[str, Role]
    transitions: Mapping[str, Transition]
    in_steps: bool = False
    """Whether time is discrete."""
    starts_everywhere: bool = False
    """Whether everyone is a first case by default, and not one node."""
    horizon: float = math.inf
    """The default `max_time`."""
    own_names: bool = False
    """Whether the user named the states, so that tables count each beside the roles."""

    def has(self, role: Role) -> bool:
        """Whether some state has this role."""
        return role in self.states.values()

    def first(self, role: Role) -> str | None:
        """The first state with this role."""
        return self._firsts.get(role)

    @cached_property
    def _firsts(self) -> dict[Role, str]:
        return {role: state for state, role in reversed(list(self.states.items()))}

    def carries(self, state: str) -> bool:
        """Whether a node in this state is exposed or infected."""
        return self.states[state] in CARRYING

    def leaving(self, role: Role) -> Transition | None:
        """The first transition out of a state with this role."""
        return next((t for t in self.transitions.values() if self.states[t.source] == role), None)

    def period(self, role: Role) -> Period | None:
        """The law of the time spent in a role; None if it is absent or never left."""
        if (transition := self.leaving(role)) is None:
            return None
        if transition.rate is not None:
            return Exponential.model_construct(mean=1 / transition.rate)
        assert not isinstance(transition.after, FixedSteps | GeometricSteps)
        return transition.after

    @cached_property
    def infections(self) -> list[Transition]:
        """The transitions that can bring the infection to a node that is without it."""
        every = self.transitions.values()
        return [t for t in every if not self.carries(t.source) and any(map(self.carries, t.to))]

    @property
    def infection(self) -> Transition:
        """The first of those. Where it is the only one, a threshold is a value of its rate."""
        return self.infections[0]

    @property
    def infection_rate(self) -> float:
        """The rate of `infection`."""
        assert self.infection.rate is not None
        return self.infection.rate

    @property
    def recovery_rate(self) -> float:
        """The rate at which a case stops being infected, where that is memoryless; 0 if never."""
        if (recovery := self.leaving("infected")) is None:
            return 0.0
        if isinstance(recovery.after, Exponential):
            return 1 / recovery.after.mean
        assert recovery.rate is not None
        return recovery.rate

    @property
    def steps(self) -> Steps:
        """The infectious period, in discrete time."""
        recovery = self.leaving("infected")
        assert recovery and isinstance(recovery.after, FixedSteps | GeometricSteps)
        return recovery.after

    @property
    def memoryless(self) -> bool:
        """Whether every transition is."""
        return all(transition.memoryless for transition in self.transitions.values())

    @cached_property
    def leaving_rates(self) -> dict[str, float]:
        """By state: how fast it is left without a neighbour, with 1 / mean for each delay."""
        rates = dict.fromkeys(self.states, 0.0)
        for each in self.transitions.values():
            if isinstance(each.after, Exponential | Fixed | Gamma | Lognormal):
                rates[each.source] += 1 / each.after.mean if each.after.mean else math.inf
            elif not each.by:
                rates[each.source] += each.rate or 0.0
        return rates

    @cached_property
    def _onward(self) -> dict[str, set[str]]:
        return onward(self.transitions.values())

    def spares(self, state: str) -> bool:
        """Whether a node in this state neither has the infection nor can ever get it."""
        return not any(map(self.carries, {state, *self._onward.get(state, ())}))

    @cached_property
    def reinfects(self) -> bool:
        """Whether a node can be infected twice."""
        later = (self._onward.get(s, ()) for s in self.states if self.carries(s))
        return any(not self.carries(state) and not self.spares(state) for x in later for state in x)

    @cached_property
    def rekindles(self) -> bool:
        """Whether someone can be infected when nobody is, as by an import or a relapse."""
        return any(not (t.by and all(map(self.carries, t.by))) for t in self.infections)

    @cached_property
    def cycles(self) -> bool:
        """Whether a node can return to a state."""
        return any(state in later for state, later in self._onward.items())

    def _may_happen_alone(self, transition: Transition) -> bool:
        rivals = (t.fixed_delay for t in self.transitions.values() if t.source == transition.source)
        soonest = min(rivals)
        if transition.fixed_delay < math.inf:
            return transition.fixed_delay == soonest
        unsure = transition.by or transition.may_stall or transition.imposed_by
        return not unsure and transition.rate != 0 and soonest > 0

    @cached_property
    def clears(self) -> bool:
        """Whether every case can lose the infection, whoever its neighbours are."""
        later = onward(
            replace(t, to={state: weight for state, weight in t.to.items() if weight})
            for t in self.transitions.values()
            if self._may_happen_alone(t)
        )
        carrying = set(filter(self.carries, self.states))
        return all(later.get(state, set()) - carrying for state in carrying)

    @cached_property
    def ends_by_itself(self) -> bool:
        """Whether the infection is sure to stop spreading, so that a run has a final size.

        A disease that does not is measured by how long and how densely it persists.
        """
        return not self.cycles or (self.clears and not self.reinfects and not self.rekindles)

    @property
    def has_outbreaks(self) -> bool:
        """Whether runs are told into minor and major ones, if only by their size at `max_time`."""
        return not self.starts_everywhere

    @cached_property
    def comes_to_rest(self) -> bool:
        """Whether, once the infection is over, nodes only run through their own last delays."""
        acting = (state for t in self.transitions.values() for state in t.by)
        return not self.cycles and all(map(self.carries, acting))

    @cached_property
    def classic(self) -> bool:
        """Whether it is SI, SEI, SIR, SEIR or SIS, under any names."""
        if any(t.has_factors or t.imposed_by for t in self.transitions.values()):
            return False
        initial = {state: role[0].upper() for state, role in self.states.items()}
        arrows = sorted(
            initial[t.source] + "".join(initial[state] for state in t.to)
            for t in self.transitions.values()
        )
        if ("".join(sorted(initial.values())), " ".join(arrows)) not in _CLASSIC:
            return False
        others = (t for t in self.transitions.values() if t is not self.infection)
        return self.infection.by == {self.first("infected"): 1} and all(
            not t.by and t.rate != 0 and t.fixed_delay > 0 for t in others
        )
