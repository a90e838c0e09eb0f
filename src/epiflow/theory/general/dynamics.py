"""A scenario's disease and avoidance as numbers: rates, delays and masks over the states.

States are numbered in the order of the disease's description. A *contact* is a transition that a
neighbour causes along an edge; all others are *spontaneous*. A *case* is a node that is exposed or
infected.
"""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epiflow.scenario.description import Transition, reachable_states
from epiflow.scenario.evolutions import avoidance_in
from epiflow.scenario.interventions import Move, Trigger
from epiflow.scenario.periods import Exponential, Period, Steps
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import initial_state_of
from epiflow.scenario.vocabulary import matching_indices
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import NoTheory

_CERTAIN_RATE = 40.0
"""A rate that transmits within one step with a chance that rounds to 1."""
_LANDS_ON = {
    "susceptible": ("susceptible",),
    "non_infectious": ("susceptible", "exposed", "recovered"),
}
"""For each `target` of avoidance but "anyone": the roles that an edge may be rewired onto."""


@dataclass(frozen=True, eq=False)
class RateTransition:
    """A transition that happens at a constant rate."""

    name: str
    source: int
    """The state that it leaves."""
    to: Array
    """By state: the chance that it leads there."""
    rate: float
    by: Array | None
    """For a contact, the factor on its rate by the neighbour's state. None if it is spontaneous."""
    described: Transition
    """Its description, which has its factors by layer and by attribute."""


class Delay(NamedTuple):
    """A transition after a delay that is not exponential. `to` is the chance of each next state."""

    law: Period | Steps
    to: Array


class ActiveScale(NamedTuple):
    """An active `scale` intervention: a factor on some transitions, in one layer or in all."""

    transitions: tuple[str, ...]
    layer: str | None
    value: float


Scaling = tuple[ActiveScale, ...]
"""All the `scale` interventions that are active at one time."""


def scale_of(scaling: Scaling, transition: RateTransition, layers: tuple[str, ...] = ()) -> Array:
    """The factor that the active interventions put on a transition: by layer, or a single one."""
    factors = np.ones(max(len(layers), 1))
    for scale in scaling:
        if transition.name in scale.transitions:
            scaled = slice(None) if scale.layer is None else matching_indices(scale.layer, layers)
            factors[scaled] *= scale.value
    return factors


class Dynamics:
    """The rules by which nodes change state and break edges, with arrays indexed by state.

    A state whose delay is 0 is passed at once, and so stays empty.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.disease = disease = initial_state_of(scenario).disease
        self.states, roles = list(disease.states), np.array(list(disease.states.values()))
        self.n_states = len(self.states)
        self.carrying = np.array([disease.carries(state) for state in self.states])
        """The states of cases."""
        self.start_state = self.states.index(str(disease.first("susceptible")))
        """The state in which nodes begin."""
        self.arrival = self._arrivals()
        """[state entered, state]: where a node comes to be, after any states that take no time."""
        self.rate_transitions: list[RateTransition] = []
        self.delays: list[list[Delay]] = [[] for _ in self.states]
        """By state: the delays that compete to end a stay in it."""
        for name, transition in disease.transitions.items():
            if not transition.imposed_by and self._lasts(transition.source):
                self._add(name, transition)

        self.moves = moves = [x for x in scenario.measures.values() if isinstance(x, Move)]
        """The `move` interventions."""
        self.n_cohorts = max(
            len(initial_state_of(scenario).groups)
            + sum(5 if x.every or x.repeat else 1 for x in moves),
            1,
        )
        """A guess at how many sets of nodes, each placed or moved at one moment, share a state."""

        avoidance = avoidance_in(scenario.evolution)
        self.avoidance = avoidance.rate
        """The rate ω at which an edge to an avoided node is broken."""
        self.avoided = self.by_state(avoidance.avoided(disease).items())
        """By the partner's state: the factor on that rate."""
        self.avoids = roles == "susceptible"
        """The states in which a node breaks such edges."""
        self.rewire_probability = avoidance.kept if avoidance.rate else 0.0
        """The chance α that a broken edge is rewired; 0 if no edge is ever broken."""
        self.eligible = np.isin(roles, _LANDS_ON.get(avoidance.target, roles))
        """The states of the nodes that an edge may be rewired onto."""

    def by_state(self, numbers: Iterable[tuple[str, float]]) -> Array:
        """An array over all states from some (name, number) pairs, with 0 for the other states."""
        known = dict(numbers)
        return np.array([known.get(state, 0.0) for state in self.states], float)

    def _shares(self, transition: Transition) -> Array:
        """By state: the chance that a transition leads there directly."""
        weights = self.by_state(transition.to.items())
        return weights / float(weights.sum())

    def _arrivals(self) -> Array:
        """Compute `arrival`, as a high power of the matrix of transitions that take no time."""
        steps = np.eye(self.n_states)
        # Go in reverse, so that of two such transitions from one state the first one wins.
        for transition in reversed(list(self.disease.transitions.values())):
            if transition.fixed_delay == 0:
                steps[self.states.index(transition.source)] = self._shares(transition)
        if (
            steps[np.ix_(self.carrying, ~self.carrying)].any()
            or steps[self.start_state, self.start_state] < 1
        ):
            raise NoTheory("an infection, or the first state, can be over in no time")
        return np.linalg.matrix_power(steps, 2**12)

    def _lasts(self, state: str) -> bool:
        """Whether a node that enters a state stays there for some time."""
        place = self.states.index(state)
        return bool(self.arrival[place, place] > 0)

    def _add(self, name: str, transition: Transition) -> None:
        """File a transition under the delays, or under the transitions that have a rate."""
        source, to = self.states.index(transition.source), self._shares(transition) @ self.arrival
        if transition.after is not None and not isinstance(transition.after, Exponential):
            self.delays[source].append(Delay(transition.after, to))
            return
        rate = 1 / transition.after.mean if transition.after else transition.rate or 0.0
        if self.disease.in_steps:  # Find the rate that gives this chance in one unit of time.
            rate = -math.log1p(-rate) if rate < 1 else _CERTAIN_RATE
        by = self.by_state(transition.by.items()) if transition.by else None
        self.rate_transitions.append(RateTransition(name, source, to, rate, by, transition))

    def with_rate(self, rate: float) -> "Dynamics":
        """A copy in which every contact has another rate."""
        other = copy(self)
        other.rate_transitions = [
            x if x.by is None else replace(x, rate=rate) for x in self.rate_transitions
        ]
        return other

    def with_contact(self, contact: RateTransition) -> "Dynamics":
        """A copy without the other contacts."""
        other = copy(self)
        other.rate_transitions = [x for x in self.rate_transitions if x.by is None or x is contact]
        return other

    @property
    def contacts(self) -> list[RateTransition]:
        """The transitions that act along edges."""
        return [transition for transition in self.rate_transitions if transition.by is not None]

    @property
    def differs_by_node(self) -> bool:
        """Whether the rate of a spontaneous transition depends on a node's attributes."""
        return any(
            transition.described.factor
            for transition in self.rate_transitions
            if transition.by is None
        )

    @property
    def ranks_by_degree_later(self) -> bool:
        """Whether a move picks nodes by their degrees after time 0."""
        return any(x.by == "degree" and (x.start != 0 or x.every or x.repeat) for x in self.moves)

    def leading_to(self, wanted: Array) -> Array:
        """A mask of the `wanted` states and of all that can lead to one, by interventions too."""
        names, later = set(np.array(self.states, object)[wanted]), self._later_states
        return np.array([not names.isdisjoint({s, *later.get(s, ())}) for s in self.states])

    @cached_property
    def _later_states(self) -> dict[str, set[str]]:
        """By a state's name: the names of the states that can follow it."""
        return reachable_states(self.disease.transitions.values())

    @cached_property
    def changed_by_neighbours(self) -> Array:
        """The states that a neighbour can change."""
        return np.isin(np.arange(self.n_states), [contact.source for contact in self.contacts])

    @cached_property
    def changes_neighbours(self) -> Array:
        """The states that can change a neighbour."""
        by = [contact.by for contact in self.contacts if contact.by is not None]
        return np.any([np.zeros(self.n_states), *by], axis=0)

    @property
    def slowest_recovery(self) -> float:
        """The least rate at which one of those states is left; 0 if there is none."""
        rates = np.array([self.disease.leaving_rates[state] for state in self.states])
        return float(min(rates[self.changes_neighbours], default=0.0))

    @cached_property
    def active(self) -> Array:
        """The states of cases that can transmit, now or later."""
        return self.carrying & self.leading_to(self.changes_neighbours)

    def infection_share(self, source: int, to: Array) -> float:
        """Of the moves from `source` to the distribution `to`, the share that are infections."""
        return 0.0 if self.carrying[source] else float(to @ self.carrying)

    @cached_property
    def only_cases_act(self) -> bool:
        """Whether all that passes along edges is from cases to nodes without the infection."""
        from_cases_to_others = (
            not (self.changed_by_neighbours & self.carrying).any()
            and not (self.changes_neighbours & ~self.carrying).any()
        )
        return from_cases_to_others and bool(self.contacts)

    def entered(self) -> Array:
        """The states that the disease's own transitions lead to."""
        leads = [transition.to for transition in self.rate_transitions]
        leads += [delay.to for delays in self.delays for delay in delays]
        return np.any([np.zeros(self.n_states), *leads], axis=0)

    @cached_property
    def left_spontaneously(self) -> Array:
        """The states that can be left without a neighbour or an intervention."""
        spontaneous = [
            transition.source
            for transition in self.rate_transitions
            if transition.by is None and transition.rate
        ]
        delayed = np.array([bool(delays) for delays in self.delays])
        return np.isin(np.arange(self.n_states), spontaneous) | delayed

    @cached_property
    def may_return(self) -> bool:
        """Whether the infection can come back once it is gone, other than by a dated move."""
        own = (x for x in self.disease.infections if not x.imposed_by)
        seeding = (x for x in self.moves if self.disease.carries(x.to))
        return any(not (x.by and all(map(self.disease.carries, x.by))) for x in own) or any(
            isinstance(x.start, Trigger) for x in seeding
        )

    @property
    def susceptibles_change(self) -> bool:
        """Whether nodes become more or less open to infection by themselves, as when a vaccine
        wanes."""
        may_be_changed = self.leading_to(self.changed_by_neighbours) & ~self.carrying
        return bool((self.left_spontaneously & (self.changed_by_neighbours | may_be_changed)).any())

    @cached_property
    def rates(self) -> list[float]:
        """The disease's positive rates, with 1 / mean for each delay; [1] if it has none.

        They set the time scales for first steps and for the brackets of roots.
        """
        along = (
            contact.rate * contact.by.max() for contact in self.contacts if contact.by is not None
        )
        every = (*along, *self.disease.leaving_rates.values())
        return [float(rate) for rate in every if 0 < rate < math.inf] or [1.0]
