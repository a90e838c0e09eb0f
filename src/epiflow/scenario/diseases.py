"""The diseases. Each has its keys, and describes itself as states and transitions."""

from functools import cache
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from epiflow.scenario.base import (
    Block,
    Positive,
    Probability,
    Rate,
    by_type,
)
from epiflow.scenario.description import Description, Role, Transition
from epiflow.scenario.periods import Exponential, FixedSteps, Period, Steps

SIS_HORIZON = 100
"""The default `max_time` of SIS, in mean infectious periods."""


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

    def describe(self) -> Description:
        """S → I → R, or S → E → I → R."""
        latent = self.latent_period
        transitions = {"infection": _infection(self.infection_rate, "E" if latent else "I")}
        if latent:
            transitions["onset"] = Transition("E", {"I": 1}, "latent_period", after=latent)
        transitions["recovery"] = Transition(
            "I", {"R": 1}, "infectious_period", after=self.infectious_period
        )
        return Description(_states("SEIR" if latent else "SIR"), transitions)


class SIS(Block):
    """Infected nodes recover and are then susceptible again."""

    label: ClassVar[str] = "SIS"
    type: Literal["sis"] = "sis"
    infection_rate: Rate
    """Rate of transmission along one edge."""
    recovery_rate: Positive = 1.0
    """Rate of recovery."""

    def describe(self) -> Description:
        """S → I → S."""
        recovery = Transition("I", {"S": 1}, "recovery_rate", rate=self.recovery_rate)
        return Description(
            _states("SI"),
            {"infection": _infection(self.infection_rate), "recovery": recovery},
            starts_everywhere=True,
            horizon=SIS_HORIZON / self.recovery_rate,
        )


class DiscreteSIR(Block):
    """SIR in discrete time; a new case is infectious from the next step."""

    label: ClassVar[str] = "SIR in discrete time"
    type: Literal["discrete_sir"] = "discrete_sir"
    infection_probability: Probability
    """Chance of transmission along one edge in one step."""
    infectious_steps: Steps = Field(default_factory=lambda: FixedSteps(steps=1))
    """How many steps a case is infectious; by default one."""

    def describe(self) -> Description:
        """S → I → R."""
        transitions = {
            "infection": _infection(self.infection_probability, key="infection_probability"),
            "recovery": Transition("I", {"R": 1}, "infectious_steps", after=self.infectious_steps),
        }
        return Description(_states("SIR"), transitions, in_steps=True)


Disease = Annotated[SI | SIR | SIS | DiscreteSIR, Field(discriminator="type")]

DISEASES: dict[str, Any] = by_type(Disease)
"""The class of each type of disease."""


@cache
def plainest_diseases() -> dict[str, Description]:
    """Each type of disease with no option set, and its rates at 1."""
    plain = {}
    for name, block in DISEASES.items():
        required = (key for key, field in block.model_fields.items() if field.is_required())
        plain[name] = block.model_construct(**dict.fromkeys(required, 1.0)).describe()
    return plain


@cache
def infection_keys() -> frozenset[str]:
    """The dotted keys that a threshold is a value of."""
    return frozenset(f"disease.{each.infection.key}" for each in plainest_diseases().values())
