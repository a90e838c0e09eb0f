"""A disease of the user's own: any states, and named transitions between them."""

import json
import math
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from epiflow import limits
from epiflow.scenario.base import Block, KeyProblem, Rate, Shares, Text, named
from epiflow.scenario.description import Description, Role, Transition, onward
from epiflow.scenario.factors import Factor, Multipliers, may_be_zero
from epiflow.scenario.messages import unknown_state
from epiflow.scenario.periods import Delay


class Change(Block):
    """A change of state. Give either `rate` or `after`; a node's transitions compete."""

    source: Text = Field(alias="from")
    """The state that a node leaves."""
    to: Shares
    """The state that it enters, or several with weights, such as `{I: 0.7, A: 0.3}`."""
    rate: Rate | None = None
    """How often it happens to a node; with `by`, along each edge."""
    by: Shares | None = None
    """The state of the neighbours that cause it, or several with factors: `{I: 1, A: 0.5}`."""
    after: Delay | None = None
    """A delay, drawn when the node enters `from` and forgotten if it leaves first."""
    layers: Multipliers | None = None
    """With `by`: a factor for the edges of each layer, such as `{home: 2}`. Others have 1."""
    factor: Factor | None = None
    """Multiplies the rate by the node that changes: the name of a numeric attribute, or factors
    for attributes' values, such as `{age: {child: 0.5}}`. Other values have 1."""
    by_factor: Factor | None = None
    """With `by`: the same, for the neighbour."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate is not None and self.after is not None:
            raise KeyProblem("after", "cannot be given with `rate`; keep one of them")
        if self.rate is None and self.after is None:
            raise KeyProblem(
                "rate", "is missing; add it, or a delay such as `after: {type: fixed, mean: 1}`"
            )
        if self.by is not None and self.after is not None:
            raise KeyProblem("after", "cannot be given with `by`; give a `rate` along each edge")
        if self.factor is not None and self.after is not None:
            raise KeyProblem("factor", "multiplies a rate, not a delay; give a `rate` for `after`")
        for key in ("layers", "by_factor"):
            if vars(self)[key] is not None and self.by is None:
                raise KeyProblem(key, "acts along edges; add `by`, or remove it")
        if not any(self.to.values()):
            raise KeyProblem("to", "needs a state with a weight above 0; raise one")
        return self


class Compartments(Block):
    """Any states, and named transitions between them."""

    label: ClassVar[str] = "compartments"
    type: Literal["compartments"] = "compartments"
    states: Annotated[dict[str, Role], named(limits.STATES)]
    """Each state's role. Nodes begin in the first `susceptible` one, first cases in the first
    `infected` one, and the immune in the first `recovered` one."""
    transitions: Annotated[dict[str, Change], named(limits.TRANSITIONS)]
    """The changes of state, each under a name of your choice."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_states()
        for name, change in self.transitions.items():
            used = {"from": [change.source], "to": change.to, "by": change.by or ()}
            for key, states in used.items():
                for state in (state for state in states if state not in self.states):
                    raise KeyProblem(f"transitions.{name}.{key}", unknown_state(state, self.states))
        self._check_delays()
        return self

    def _check_states(self) -> None:
        for role in ("susceptible", "infected"):
            if role not in self.states.values():
                raise KeyProblem("states", f"none has the role `{role}`; give it to one")
        for twin in (f"{name}_{end}" for name in self.states for end in ("low", "high")):
            if twin in self.states:
                message = "would share a column with another state's interval; write `-` for `_`"
                raise KeyProblem(f"states.{twin}", message)

    def _check_delays(self) -> None:
        fixed = {
            name: t for name, t in self.describe().transitions.items() if t.fixed_delay < math.inf
        }
        at_once = onward(t for t in fixed.values() if t.fixed_delay == 0)
        taken: dict[tuple[str, float], str] = {}
        for name, transition in fixed.items():
            key, state = f"transitions.{name}.after", transition.source
            if transition.fixed_delay == 0 and state in at_once[state]:
                cycle = [
                    other
                    for other in at_once
                    if other in at_once[state] and state in at_once[other]
                ]
                raise KeyProblem(
                    key,
                    f"delays of 0 form a cycle through {', '.join(cycle)}, so time could not go "
                    "on; give one of them a mean above 0",
                )
            if (rival := taken.setdefault((state, transition.fixed_delay), name)) != name:
                raise KeyProblem(
                    key,
                    f"ends at the same moment as `{rival}`; merge them, with weights under `to`",
                )

    def describe(self) -> Description:
        """As it is written."""
        return _describe(self.model_dump_json())


@lru_cache(maxsize=1024)
def _describe(text: str) -> Description:
    """Kept, as a description remembers what it has worked out of itself."""
    block = json.loads(text)
    transitions = {}
    for name, keys in block["transitions"].items():
        change = Change.model_validate(keys)
        key = f"transitions.{name}.{'after' if change.after else 'rate'}"
        transitions[name] = Transition(
            change.source,
            change.to,
            key,
            change.rate,
            change.by or {},
            change.after,
            layers=change.layers or {},
            factor=change.factor,
            by_factor=change.by_factor,
            may_stall=any(map(may_be_zero, (change.layers, change.factor, change.by_factor))),
        )
    return Description(block["states"], transitions, own_names=True)
