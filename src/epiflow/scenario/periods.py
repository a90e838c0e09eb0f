"""The laws of delays, in continuous time and in steps."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from epiflow.scenario.base import Block, Positive, PositiveProbability, Rate, number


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


class FixedDelay(Fixed):
    """A delay that always has the same length."""

    mean: Rate
    """The length. With 0, a node passes through the state at once."""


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
Delay = Annotated[Exponential | FixedDelay | Gamma | Lognormal, Field(discriminator="type")]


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
