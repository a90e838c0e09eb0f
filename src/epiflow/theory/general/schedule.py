"""When interventions begin, act and end, where the counts come from equations and not from a run.

The rules are the simulator's; see docs/interventions.md. Interventions that are due at one instant
take turns in their listed order, and each sees what the last one did. An intervention *ticks* each
time it acts: a `move` then moves nodes, and a `scale` takes the next factor of its schedule.
"""

import math
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass

from epiflow.errors import SolverError
from epiflow.scenario.intervention_effects import scaled_transitions
from epiflow.scenario.interventions import Move, Scale, Trigger
from epiflow.scenario.scenario import Scenario
from epiflow.theory.general.dynamics import ActiveScale, Dynamics, Scaling
from epiflow.theory.no_theory import TRACING
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import NoTheory

_MOST_SWITCHES = 2_000
_ROUNDING = 1e-12
"""A tick that is relatively this close to an intervention's end is not made."""
_LEVEL_TOLERANCE = 1e-7
"""A count that is relatively this close to a trigger's level has reached it."""


@dataclass
class _Progress:
    """The progress of one intervention."""

    intervention: Scale | Move
    active: bool = False
    done: bool = False
    """Whether it will never begin again."""
    since: float = 0.0
    """When it last began."""
    ends: float = math.inf
    """When it ends by the calendar."""
    next_tick: float = math.inf
    ticked: int = 0
    """Its ticks since it last began."""
    factor: float = 1.0

    @property
    def trigger(self) -> Trigger | None:
        """The trigger that it waits for: its end's while it is active, or else its start's."""
        moment = self.intervention.end if self.active else self.intervention.start
        return moment if isinstance(moment, Trigger) and not self.done else None

    @property
    def next_date(self) -> float:
        """When it next begins, ticks or ends by the calendar."""
        if self.active:
            return min(self.ends, self.next_tick)
        return math.inf if self.done else self.intervention.first_date

    def begin(self, now: float) -> None:
        self.active, self.since, self.ticked = True, now, 0
        self.ends = min(self.intervention.last_date, now + (self.intervention.lasts or math.inf))

    def tick(self) -> None:
        """Take the factor of this tick, and find the time of the next one."""
        intervention = self.intervention
        ticks = (
            list(intervention.schedule.items()) if isinstance(intervention, Scale) else [(0.0, 1.0)]
        )
        self.factor, self.ticked = ticks[self.ticked % len(ticks)][1], self.ticked + 1
        cycles, place = divmod(self.ticked, len(ticks))
        time = (
            self.since
            + ticks[place][0]
            + (cycles * (intervention.cycle or math.inf) if cycles else 0)
        )
        self.next_tick = time if time < self.ends * (1 - _ROUNDING) else math.inf

    def end(self) -> None:
        self.active, self.done, self.factor = False, not self.intervention.repeat, 1.0


class Schedule:
    """The interventions during one solution of the equations.

    `fractions` is always the fraction of the nodes in each state.
    """

    def __init__(self, scenario: Scenario, dynamics: Dynamics, n: int) -> None:
        self._dynamics, self._n, self._switches = dynamics, n, 0
        self.fired: list[tuple[float, Trigger]] = []
        """The triggers that have fired so far, each with its time."""
        self._progress: list[_Progress] = []
        for intervention in scenario.measures.values():
            if not isinstance(intervention, Scale | Move):
                raise NoTheory(TRACING)
            self._progress.append(_Progress(intervention, done=intervention.lasts == 0))

    def copy(self) -> "Schedule":
        """A schedule that goes on from here by itself."""
        other = copy(self)
        other.fired, other._progress = list(self.fired), [copy(x) for x in self._progress]
        return other

    @property
    def scaling(self) -> Scaling:
        """The `scale` interventions that have an effect at present."""
        return tuple(
            ActiveScale(
                tuple(scaled_transitions(progress.intervention, self._dynamics.disease)),
                progress.intervention.layer,
                progress.factor,
            )
            for progress in self._progress
            if isinstance(progress.intervention, Scale) and progress.factor != 1
        )

    @property
    def next_date(self) -> float:
        """When something is next due by the calendar."""
        return min((progress.next_date for progress in self._progress), default=math.inf)

    @property
    def has_plans(self) -> bool:
        """Whether a date is to come, other than one that recurs for ever."""
        return any(
            progress.next_date < math.inf and not progress.intervention.recurs
            for progress in self._progress
        )

    @property
    def has_triggers(self) -> bool:
        """Whether an intervention waits for a trigger."""
        return any(progress.trigger for progress in self._progress)

    @property
    def may_infect(self) -> bool:
        """Whether a move that makes cases is still to come by the calendar."""
        moves = (
            progress.intervention for progress in self._progress if progress.next_date < math.inf
        )
        return any(isinstance(x, Move) and self._dynamics.disease.carries(x.to) for x in moves)

    def _excess(self, progress: _Progress, fractions: Array) -> float:
        """How far the count is past a trigger's level, relatively; negative until it fires.

        The equations never bring a count to 0, so half a node stands for a level of 0.
        """
        if (trigger := progress.trigger) is None:
            return -1.0
        level = trigger.level(self._n)
        count = float(fractions[self._dynamics.states.index(trigger.state)]) * self._n
        if progress.active:
            return 1 - count / max(math.floor(level), 0.5)
        return count / math.ceil(level) - 1 if level else 1.0

    def excess(self, fractions: Array) -> float:
        """A function of the state that crosses 0 upwards where the first trigger fires."""
        return max((self._excess(progress, fractions) for progress in self._progress), default=-1.0)

    def switch(self, now: float, fractions: Callable[[], Array]) -> Iterator[Move]:
        """Begin, tick and end all that is due at a time, and yield the moves among that.

        The caller must make each move before it asks for the next, since a move can fire triggers.
        """
        place = 0
        while place < len(self._progress):
            progress = self._progress[place]
            progress.done |= not progress.active and now >= progress.intervention.last_date
            fires = self._excess(progress, fractions()) >= -_LEVEL_TOLERANCE
            if fires and progress.trigger:
                self.fired.append((now, progress.trigger))
            if progress.active and (now >= progress.ends or fires):
                progress.end()
                continue
            if not (progress.active or progress.done) and (
                now >= progress.intervention.first_date or fires
            ):
                progress.begin(now)
            elif not (progress.active and now >= progress.next_tick):
                place += 1
                continue
            progress.tick()
            self._switches += 1
            if self._switches > _MOST_SWITCHES:
                raise SolverError(f"the interventions act more than {_MOST_SWITCHES:,} times")
            if isinstance(progress.intervention, Move):
                yield progress.intervention
                place = 0  # The move has changed the counts, so look at every trigger again.
