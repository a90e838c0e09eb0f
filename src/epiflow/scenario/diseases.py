"""The diseases. Each has its keys, and describes itself as states and transitions."""

from functools import cache, lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from epiflow.scenario.base import (
    Block,
    KeyProblem,
    Positive,
    Probability,
    Rate,
    by_type,
)
from epiflow.scenario.compartments import Compartments
from epiflow.scenario.description import Description, Role, Transition
from epiflow.scenario.periods import Exponential, FixedSteps, Period, Steps

SIS_HORIZON = 100
"""The default `max_time` of SIS, in mean infectious periods."""

_kept = lru_cache(maxsize=1024)
"""A description is kept, as it remembers what it has worked out of itself."""


def _infection(rate: float, into: str = "I", key: str = "infection_rate") -> Transition:
    return Transition("S", {into: 1}, key, rate=rate, by={"I": 1})


def _states(names: str) -> dict[str, Role]:
    roles: dict[str, Role] = {"S": "susceptible", "E": "exposed", "I": "infected", "R": "recovered"}
    return {name: roles[name] for name in names}


class SI(Block):
    """Infected nodes stay infectious."""

    label: ClassVar[str] = "SI"
    type: Literal["si"] = "si"
    infection_rate: Rate
    """Rate of transmission along one edge."""

    @_kept
    def describe(self) -> Description:
        """S → I."""
        return Description(_states("SI"), {"infection": _infection(self.infection_rate)})


class SIR(Block):
    """Infected nodes recover and are then immune."""

    label: ClassVar[str] = "SIR"
    type: Literal["sir"] = "sir"
    infection_rate: Rate
    """Rate of transmission along one edge."""
    infectious_period: Period = Field(default_factory=lambda: Exponential(mean=1))
    """Time from becoming infectious to recovery; by default exponential with mean 1."""
    latent_period: Period | None = None
    """Time from infection to becoming infectious. First cases start infectious."""
    immune_period: Period | None = None
    """Time from recovery to being susceptible again. The scenario then needs `max_time`."""

    @_kept
    def describe(self) -> Description:
        """S → I → R; with E before I, and back to S, if it has those periods."""
        latent = self.latent_period
        transitions = {"infection": _infection(self.infection_rate, "E" if latent else "I")}
        if latent:
            transitions["onset"] = Transition("E", {"I": 1}, "latent_period", after=latent)
        transitions["recovery"] = Transition(
            "I", {"R": 1}, "infectious_period", after=self.infectious_period
        )
        if immune := self.immune_period:
            transitions["waning"] = Transition("R", {"S": 1}, "immune_period", after=immune)
        return Description(_states("SEIR" if latent else "SIR"), transitions)


class SIS(Block):
    """Infected nodes recover and are then susceptible again."""

    label: ClassVar[str] = "SIS"
    type: Literal["sis"] = "sis"
    infection_rate: Rate
    """Rate of transmission along one edge."""
    recovery_rate: Positive | None = 1.0
    """Rate of recovery."""
    infectious_period: Period | None = None
    """Time from infection to recovery, in place of `recovery_rate`."""

    @model_validator(mode="before")
    @classmethod
    def _no_rate_beside_a_period(cls, keys: Any) -> Any:
        has_period = isinstance(keys, dict) and keys.get("infectious_period") is not None
        return {"recovery_rate": None} | keys if has_period else keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.recovery_rate is None) == (self.infectious_period is None):
            raise KeyProblem("recovery_rate", "give either this or `infectious_period`")
        return self

    @_kept
    def describe(self) -> Description:
        """S → I → S."""
        if period := self.infectious_period:
            recovery = Transition("I", {"S": 1}, "infectious_period", after=period)
            horizon = SIS_HORIZON * period.mean
        else:
            assert self.recovery_rate is not None
            recovery = Transition("I", {"S": 1}, "recovery_rate", rate=self.recovery_rate)
            horizon = SIS_HORIZON / self.recovery_rate
        return Description(
            _states("SI"),
            {"infection": _infection(self.infection_rate), "recovery": recovery},
            starts_everywhere=True,
            horizon=horizon,
        )


class DiscreteSIR(Block):
    """SIR in discrete time; a new case is infectious from the next step."""

    label: ClassVar[str] = "SIR in discrete time"
    type: Literal["discrete_sir"] = "discrete_sir"
    infection_probability: Probability
    """Chance of transmission along one edge in one step."""
    infectious_steps: Steps = Field(default_factory=lambda: FixedSteps(steps=1))
    """How many steps a case is infectious; by default one."""

    @_kept
    def describe(self) -> Description:
        """S → I → R."""
        transitions = {
            "infection": _infection(self.infection_probability, key="infection_probability"),
            "recovery": Transition("I", {"R": 1}, "infectious_steps", after=self.infectious_steps),
        }
        return Description(_states("SIR"), transitions, in_steps=True)


Disease = Annotated[SI | SIR | SIS | DiscreteSIR | Compartments, Field(discriminator="type")]

DISEASES: dict[str, Any] = by_type(Disease)
"""The class of each type of disease."""


@cache
def plainest_diseases() -> dict[str, Description]:
    """Each type of disease with no option set and its rates at 1; SIRS for `compartments`."""
    waning = SIR(infection_rate=1, immune_period=Exponential(mean=1))
    plain = {}
    for name, block in DISEASES.items():
        required = (key for key, field in block.model_fields.items() if field.is_required())
        bare = block.model_construct(**dict.fromkeys(required, 1.0))
        plain[name] = (waning if block is Compartments else bare).describe()
    return plain
