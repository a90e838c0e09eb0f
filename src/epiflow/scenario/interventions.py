"""Interventions: what is done, and from when until when."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epiflow import limits
from epiflow.scenario.base import (
    AS_BLOCK,
    AS_VALUE,
    BY_FORM,
    Block,
    KeyProblem,
    Name,
    Positive,
    Probability,
    Rate,
    Text,
    exactly_one,
    named,
    number,
)
from epiflow.scenario.periods import Delay

_Number = Annotated[int, Field(ge=0, le=limits.NODES), BeforeValidator(number)]


class Trigger(Block):
    """A level of one state's count. A `start` fires at or above it, and an `end` at or below."""

    state: Text
    """The state that is watched."""
    count: _Number | None = None
    """The level, in nodes."""
    fraction: Probability | None = None
    """The level as a fraction of all nodes, in place of `count`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "count", "fraction")
        return self

    def level(self, n: int) -> float:
        """In nodes, of n. It need not be whole."""
        return round((self.fraction or 0.0) * n, 6) if self.count is None else self.count


Moment = Annotated[Annotated[Rate, AS_VALUE] | Annotated[Trigger, AS_BLOCK], BY_FORM]


class Window(Block):
    """The keys that all interventions share."""

    start: Moment = 0.0
    """When it begins: a time, or a trigger such as `{state: I, fraction: 0.02}`."""
    end: Moment | None = None
    """When it ends, likewise. After a time it never begins again."""
    lasts: Rate | None = None
    """It ends this long after it began, unless `end` comes first."""
    repeat: bool = False
    """Arm the `start` trigger again each time that it has ended."""

    @property
    def first_date(self) -> float:
        """The time of its start; infinite if it has a trigger."""
        return math.inf if isinstance(self.start, Trigger) else self.start

    @property
    def last_date(self) -> float:
        """The time of its end; infinite if it has none."""
        return self.end if isinstance(self.end, float) else math.inf

    @property
    def cycle(self) -> float | None:
        """The time after which it does the same again while it is active."""
        return None

    @property
    def bounded(self) -> bool:
        """Whether it is sure to be over some day."""
        return self.last_date < math.inf or (self.lasts is not None and not self.repeat)

    @property
    def recurs(self) -> bool:
        """Whether it may go on acting at new times for ever."""
        return bool(self.cycle or (self.repeat and self.lasts)) and not self.bounded

    def _disarms_itself(self) -> bool:
        return False

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.last_date < self.first_date < math.inf:
            raise KeyProblem(
                "end",
                f"{self.end:g} is before the start at {self.start:g}; raise it, or give the "
                "length with `lasts`",
            )
        if self.repeat and not isinstance(self.start, Trigger):
            raise KeyProblem(
                "repeat",
                "arms a trigger, but `start` is a time; use `period` to repeat a scale by the "
                "calendar, and `every` to repeat a move",
            )
        ends = isinstance(self.end, Trigger) or self.lasts is not None
        if self.repeat and not (ends or self._disarms_itself()):
            raise KeyProblem(
                "repeat",
                "needs something to end each round, or it could not begin again or would do so "
                "for ever at one instant; add `lasts`, or a trigger under `end`",
            )
        self.check_levels(None)
        return self

    def check_levels(self, n: int | None) -> None:
        """Raise `KeyProblem` if it repeats and both triggers can hold at once. n may be None."""
        start, end = self.start, self.end
        if not (self.repeat and isinstance(start, Trigger) and isinstance(end, Trigger)):
            return
        if start.state != end.state or (n is None and (start.count is None) != (end.count is None)):
            return
        if math.ceil(start.level(n or limits.NODES)) <= end.level(n or limits.NODES):
            raise KeyProblem(
                "end",
                "is not below the level of `start`, so the two would switch for ever at one "
                "instant; lower it",
            )


class Scale(Window):
    """Multiply rates while it is active. The factors of several multiply."""

    type: Literal["scale"] = "scale"
    factor: Annotated[Annotated[Rate, AS_VALUE] | Annotated[dict[Rate, Rate], AS_BLOCK], BY_FORM]
    """A number; or the factor from each time after its start on, such as `{0: 1, 5: 0}`."""
    period: Positive | None = None
    """Go through those times again after this long."""
    transition: Text | None = None
    """Whose rate is multiplied; by default that of every transition along edges."""
    layer: Name | None = None
    """Act on the edges of this layer only."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        times = list(self.factor) if isinstance(self.factor, dict) else None
        if times == []:
            raise KeyProblem("factor", "is empty; give a number, or times such as {0: 1, 5: 0}")
        if self.period is not None and times is None:
            raise KeyProblem("period", "repeats a `factor` by time, such as {0: 1, 5: 0}; give one")
        if self.period is not None and times and max(times) >= self.period:
            message = f"has the time {max(times):g}, which is not below `period`; lower it"
            raise KeyProblem("factor", message)
        return self

    @property
    def cycle(self) -> float | None:
        return self.period

    @property
    def schedule(self) -> dict[float, float]:
        """Its factor from each time on, in order from 0. A period's last factor wraps round."""
        steps = sorted(self.factor.items()) if isinstance(self.factor, dict) else [(0, self.factor)]
        return {0.0: steps[-1][1] if self.period else 1.0} | dict(steps)


class Move(Window):
    """Move some nodes to another state when it begins. Give either `count` or `fraction`."""

    type: Literal["move"] = "move"
    source: Text = Field(alias="from")
    """The state that they are in."""
    to: Text
    """The state that they enter."""
    count: _Number | None = None
    """How many; all of them, if there are fewer."""
    fraction: Probability | None = None
    """Or this fraction of those that are in `from` and match `where`, to the nearest node."""
    by: Literal["random", "degree"] = "random"
    """Choose uniformly, or those with the most edges at that moment, ties at random."""
    where: dict[Name, Name] = Field(default_factory=dict)
    """Only nodes with these attributes, such as `{age: adult}`."""
    every: Positive | None = None
    """Do it again after each such time, until it ends."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        exactly_one(self, "count", "fraction")
        if self.source == self.to:
            raise KeyProblem("to", "is the same as `from`; name another state")
        return self

    @property
    def cycle(self) -> float | None:
        return self.every

    def _disarms_itself(self) -> bool:
        watched = isinstance(self.start, Trigger) and self.start.state == self.source
        return watched and not (self.where or self.every) and bool(self.count or self.fraction)


class Trace(Window):
    """While it is active, find the neighbours of a node to which a transition happens."""

    type: Literal["trace"] = "trace"
    when: Text
    """The transition that sets it off."""
    probability: Probability = 1.0
    """The chance that each distinct neighbour is found."""
    delay: Delay | None = None
    """From then until a neighbour is moved, drawn for each; by default none."""
    moves: dict[Text, Text]
    """Where a neighbour goes, by the state that it is then in, such as `{S: H, I: Q}`."""
    lookback: Positive | None = None
    """On recorded contacts: the neighbours are those met within this time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.moves:
            raise KeyProblem("moves", "is empty; say where those found go, as in {I: Q}")
        for state in (state for state, to in self.moves.items() if state == to):
            raise KeyProblem(f"moves.{state}", "leads to the same state; name another, or none")
        return self


Intervention = Annotated[Scale | Move | Trace, Field(discriminator="type")]
Interventions = Annotated[dict[str, Intervention | None], named(limits.INTERVENTIONS)]
