"""A disease as states with roles, and named transitions between them.

Whatever needs to know something of a disease asks its description, and never which disease it is.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from epiflow.scenario.periods import Exponential, FixedSteps, GeometricSteps, Period, Steps

Role = Literal["susceptible", "exposed", "infected", "recovered"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Transition:
    """A change of state, at a `rate` or `after` a delay."""

    source: str
    to: Mapping[str, float]
    """The states that it can lead to, with their weights."""
    key: str
    """The key of the disease that sets its rate or delay."""
    rate: float | None = None
    """In discrete time, a probability for each step."""
    by: Mapping[str, float] = field(default_factory=dict)
    """If any, the rate acts along each edge to a node in these states, times their factor."""
    after: Period | Steps | None = None

    @property
    def memoryless(self) -> bool:
        """Whether the time already waited does not matter."""
        return self.after is None or isinstance(self.after, Exponential | GeometricSteps)


@dataclass(frozen=True)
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

    def has(self, role: Role) -> bool:
        """Whether some state has this role."""
        return role in self.states.values()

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

    @property
    def infection(self) -> Transition:
        """The transition that spreads along edges. A threshold is a value of its rate."""
        return next(transition for transition in self.transitions.values() if transition.by)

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

    def _reachable(self, state: str) -> set[str]:
        found: set[str] = set()
        newest = {state}
        while newest:
            onward = (t.to for t in self.transitions.values() if t.source in newest)
            newest = {target for targets in onward for target in targets} - found
            found |= newest
        return found

    @property
    def reinfects(self) -> bool:
        """Whether a node can be infected twice."""
        infections = (t for t in self.transitions.values() if t.by)
        return any(t.source in self._reachable(state) for t in infections for state in t.to)

    @property
    def ends_by_itself(self) -> bool:
        """Whether each node changes only so often, so that a run has a final size.

        A disease that does not is measured by how long and how densely it persists.
        """
        return not any(state in self._reachable(state) for state in self.states)
