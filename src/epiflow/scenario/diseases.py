"""Diseases and the laws of their periods."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from epiflow.scenario.base import Block, Positive, PositiveProbability, Probability, Rate, number


class Exponential(Block):
    """A period that ends at a constant rate."""

    type: Literal["exponential"] = "exponential"
    mean: Positive
    """Mean length."""


class Fixed(Block):
    """A period that always has the same length."""

    type: Literal["fixed"] = "fixed"
    mean: Positive
    """The length."""


class Gamma(Block):
    """A gamma-distributed period."""

    type: Literal["gamma"] = "gamma"
    mean: Positive
    """Mean length."""
    shape: Annotated[float, Field(ge=0.01, le=1e6), BeforeValidator(number)] = 2.0
    """Shape; the variance is mean² / shape."""


class Lognormal(Block):
    """A period whose logarithm is normal."""

    type: Literal["lognormal"] = "lognormal"
    mean: Positive
    """Mean length (of the period, not of its logarithm)."""
    sigma: Annotated[float, Field(ge=0.001, le=5), BeforeValidator(number)] = 0.5
    """Standard deviation of the logarithm."""


Period = Annotated[Exponential | Fixed | Gamma | Lognormal, Field(discriminator="type")]


class FixedSteps(Block):
    """The same number of infectious steps for everyone."""

    type: Literal["fixed"] = "fixed"
    steps: Annotated[int, Field(ge=1, le=100_000), BeforeValidator(number)]
    """Number of steps."""


class GeometricSteps(Block):
    """Recovery may come before each step, the first included, so the period can be 0 steps."""

    type: Literal["geometric"] = "geometric"
    recovery_probability: PositiveProbability
    """Chance of recovering before a step."""


Steps = Annotated[FixedSteps | GeometricSteps, Field(discriminator="type")]


class SI(Block):
    """Infected nodes stay infectious."""

    type: Literal["si"] = "si"
    infection_rate: Rate
    """Rate of transmission along one edge."""


class SIR(Block):
    """Infected nodes recover and are then immune."""

    type: Literal["sir"] = "sir"
    infection_rate: Rate
    """Rate of transmission along one edge."""
    infectious_period: Period = Field(default_factory=lambda: Exponential(mean=1))
    """Time from becoming infectious to recovery; by default exponential with mean 1."""
    latent_period: Period | None = None
    """Time from infection to becoming infectious. First cases start infectious."""


class SIS(Block):
    """Infected nodes recover and are then susceptible again."""

    type: Literal["sis"] = "sis"
    infection_rate: Rate
    """Rate of transmission along one edge."""
    recovery_rate: Positive = 1.0
    """Rate of recovery."""


class DiscreteSIR(Block):
    """SIR in discrete time; a new case is infectious from the next step."""

    type: Literal["discrete_sir"] = "discrete_sir"
    infection_probability: Probability
    """Chance of transmission along one edge in one step."""
    infectious_steps: Steps = Field(default_factory=lambda: FixedSteps(steps=1))
    """How many steps a case is infectious; by default one."""


Disease = Annotated[SI | SIR | SIS | DiscreteSIR, Field(discriminator="type")]
