"""What a theory module is asked, and what it answers.

Every module in the catalogue of theories has `predict(question) -> Prediction`. It may raise
`NoTheory` for a scenario that it turns out not to take.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from epiflow.display.displayable import Displayable
from epiflow.errors import SolverError
from epiflow.networks.graph import Network
from epiflow.scenario.endings import why_endless
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import initial_state_of

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["limit", "approximation", "bound"]
Value = float | bool | str

MANY_CASES = 50
"""From this many first cases on, chance hardly decides whether or when an outbreak takes off."""
LARGE_NETWORK = 200
"""With fewer nodes than this, no prediction is called a limit."""
NO_DEGREE_LAW = "no theory: a degree law does not describe a star or a hub"

_HEADLINE = ("final_size", "outbreak_probability", "metastable_density", "threshold", "r0")
"""The first of these values that a prediction has is its main value."""


class NoTheory(Exception):  # noqa: N818
    """A theory that takes this kind of scenario cannot take this one. The text says why."""


@dataclass(frozen=True)
class Question:
    """A scenario to predict."""

    scenario: Scenario
    network: Network | None = None
    """The given network; None if the scenario's network is generated."""
    times: NDArray[np.float64] | None = None
    """Times at which a time course is wanted."""
    method: str | None = None
    """A comparison curve to give in place of the best prediction."""
    brief: bool = False
    """Whether only R0, thresholds and jumps are wanted."""
    group_by: str | None = None
    """An attribute of a given network's nodes, for each value of which the size is wanted."""

    @property
    def n(self) -> int:
        """Number of nodes."""
        return self.network.n_nodes if self.network else self.scenario.network.n_nodes

    @property
    def vanishing(self) -> bool:
        """Whether the limit of a vanishing start is wanted, whatever the start and n are."""
        return self.method == "vanishing_start"

    @property
    def first_cases(self) -> int:
        """The number of first cases, however the scenario spells it."""
        return self.scenario.first_cases(self.n)

    @property
    def named_cases(self) -> tuple[Hashable, ...] | None:
        """The labels of the first cases, if the scenario names them."""
        return initial_state_of(self.scenario).named_cases

    @property
    def end(self) -> float:
        """The time at which the sizes are predicted: the one at which runs are cut off, if any.

        A vanishing start never takes off by a given time, so it is followed for as long as it can
        be.
        """
        for_ever = self.vanishing and not why_endless(self.scenario)
        return math.inf if for_ever else self.scenario.horizon

    @property
    def seed_scale(self) -> float:
        """The factor on the first cases. For a vanishing start, it leaves a single one."""
        return 1 / max(self.first_cases, 1) if self.vanishing else 1.0

    @property
    def initial_fraction(self) -> float:
        """The fraction of the nodes that are first cases."""
        return self.first_cases / self.n


@dataclass(frozen=True)
class Source:
    """How a predicted value was obtained.

    Attributes:
        kind: "limit" if the value is exact as the number of nodes grows without bound, or else
            "approximation" or "bound".
        method: The name of the method.

    Example:
        >>> scenario = {
        ...     "network": {"type": "regular", "n": 10_000, "degree": 5},
        ...     "disease": {"type": "sir", "infection_rate": 1},
        ... }
        >>> epiflow.predict(scenario).sources["r0"]
        Source(kind='limit', method='branching process')
    """

    kind: Kind
    method: str


@dataclass(repr=False)
class Prediction(Displayable):
    """What theory predicts for a scenario, with the source of each value.

    `epiflow.predict` returns one, and so does `Result.theory`. A value that is unknown is absent
    from `values`, and None as a property; `notes` or `failures` then says why.

    Attributes:
        values: The predicted values by name, such as "r0", "threshold" and "final_size".
        sources: The `Source` of each value by its name, and that of the course under "time_course".
        course: The columns of `time_course` as arrays; empty if no times were given.
        notes: Why a value is missing, and other cautions.
        failures: A sentence for each solver that did not converge.
        risks: On a given network, each node's chance of being infected, in the order of `labels`.
        labels: The labels of the nodes, if there are `risks`.
        groups: The mean fraction ever infected, for each value of a block model's `group` or of the
            attribute in `group_by`. Nodes without a value stand under "".

    Example:
        >>> scenario = {
        ...     "network": {"type": "regular", "n": 10_000, "degree": 5},
        ...     "disease": {"type": "sir", "infection_rate": 1},
        ... }
        >>> prediction = epiflow.predict(scenario)
        >>> prediction.r0, round(prediction.final_size, 2), prediction.method
        (2.0, 0.95, 'bond percolation')
    """

    _view = "prediction"

    values: dict[str, Value] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    course: dict[str, NDArray[np.float64]] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    risks: NDArray[np.float64] | None = field(default=None, repr=False, compare=False)
    labels: Sequence[Hashable] = field(default=(), repr=False, compare=False)
    groups: dict[str, float] = field(default_factory=dict)

    def add(self, source: Source, **values: Value | None) -> None:
        """Record some values, replacing any of the same names.

        Args:
            source: How the values were obtained.
            **values: The values by name. One that is None is skipped.

        Example:
            >>> from epiflow.theory.prediction import Source
            >>> prediction = epiflow.Prediction()
            >>> prediction.add(Source("limit", "by hand"), r0=2.0, threshold=None)
            >>> prediction.values
            {'r0': 2.0}
        """
        for name, value in values.items():
            if value is not None:
                self.values[name] = value.item() if isinstance(value, np.generic) else value
                self.sources[name] = source

    def add_course(self, source: Source, **columns: NDArray[np.float64]) -> None:
        """Record the time course, replacing any earlier one.

        Args:
            source: How the course was obtained.
            **columns: Arrays of equal length: `time`, and fractions of the nodes such as
                `susceptible` and `infected`.

        Example:
            >>> import numpy as np
            >>> from epiflow.theory.prediction import Source
            >>> prediction, times = epiflow.Prediction(), np.array([0.0, 1.0])
            >>> prediction.add_course(Source("limit", "decay"), time=times, infected=0.5**times)
            >>> prediction.time_course
               time  infected
            0   0.0       1.0
            1   1.0       0.5
        """
        self.course = columns
        self.sources["time_course"] = source

    def note(self, text: str) -> None:
        """Add a caution to `notes`, unless it is there already.

        Args:
            text: The caution.

        Example:
            >>> prediction = epiflow.Prediction()
            >>> prediction.note("the network is small")
            >>> prediction.note("the network is small")
            >>> prediction.notes
            ['the network is small']
        """
        if text not in self.notes:
            self.notes.append(text)

    def withdraw(self, name: str) -> None:
        """Remove a value and its source, if the prediction has them.

        Args:
            name: The name of the value.

        Example:
            >>> prediction = epiflow.Prediction(values={"r0": 2.0})
            >>> prediction.withdraw("r0")
            >>> prediction.r0 is None
            True
        """
        self.values.pop(name, None)
        self.sources.pop(name, None)

    @contextmanager
    def attempt(self, what: str, *names: str) -> Iterator[None]:
        """Guard one part of a calculation, so that its failure leaves the other values standing.

        A solver's failure inside the `with` block is added to `failures`. If the theory turns out
        not to take the scenario, the reason is added to `notes`.

        Args:
            what: What the block computes, for the message.
            *names: Values that were recorded earlier, to withdraw if a solver fails.

        Returns:
            A context manager.

        Example:
            >>> from epiflow.errors import SolverError
            >>> prediction = epiflow.Prediction()
            >>> with prediction.attempt("the final size"):
            ...     raise SolverError("no root was found")
            >>> prediction.failures
            ['the final size did not converge: no root was found']
        """
        try:
            yield
        except SolverError as error:
            self.failures.append(f"{what} did not converge: {error}")
            for name in names:
                self.withdraw(name)
        except NoTheory as reason:
            self.note(f"no theory{' past the early phase' if self.sources else ''}: {reason}")

    def _number(self, name: str) -> float | None:
        return float(self.values[name]) if name in self.values else None

    def _headline(self) -> Source | None:
        """The source of the main value."""
        names = (*_HEADLINE, *self.sources)
        return next((self.sources[name] for name in names if name in self.sources), None)

    @property
    def r0(self) -> float | None:
        """The mean number of nodes that a typical early case infects.

        Where some nodes begin immune, this is the effective reproduction number of that start.
        """
        return self._number("r0")

    @property
    def threshold(self) -> float | None:
        """The infection rate, or probability, above which the infection can spread widely."""
        return self._number("threshold")

    @property
    def outbreak_probability(self) -> float | None:
        """The probability of a major outbreak."""
        return self._number("outbreak_probability")

    @property
    def final_size(self) -> float | None:
        """The fraction of the nodes that a major outbreak infects."""
        return self._number("final_size")

    @property
    def kind(self) -> Kind | None:
        """`limit`, `approximation` or `bound`, for the main value; `sources` has each value's."""
        source = self._headline()
        return source.kind if source else None

    @property
    def method(self) -> str | None:
        """The method behind the main value."""
        source = self._headline()
        return source.method if source else None

    @property
    def time_course(self) -> "pd.DataFrame | None":
        """Fractions of the nodes in each state over time, if times were given."""
        import pandas as pd

        return pd.DataFrame(self.course) if self.course else None

    @property
    def nodes(self) -> "pd.DataFrame | None":
        """Each `node` of a given network with its `infection_probability`, over all runs."""
        import pandas as pd

        if self.risks is None:
            return None
        labels = pd.Series(self.labels, dtype=object)
        return pd.DataFrame({"node": labels, "infection_probability": self.risks})


def demote(prediction: Prediction, *names: str) -> None:
    """Call these values approximations, if they are limits."""
    for name in names:
        if (source := prediction.sources.get(name)) and source.kind == "limit":
            prediction.sources[name] = replace(source, kind="approximation")


Predictions = dict[str, Prediction]
"""The best prediction, under "", and comparison curves under their names."""
