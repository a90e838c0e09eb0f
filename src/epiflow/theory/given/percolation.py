"""Final risks and the outbreak probability on a given network, by message passing without time.

This is bond percolation by the cavity method, the long-time limit of Karrer and Newman (2010), and
is exact on a tree. For the risks, let t_e be the chance that arc e ever transmits if its target
is held susceptible:

    t_e = (what its source sends as a first case) + τ_e (the chance that its source is infected
          later, by an arc other than the reverse of e)

where τ_e is the arc's transmissibility. A node escapes if no arc into it transmits. For the
outbreak probability the messages run the other way, along the chains of infection that a case
starts. See docs/theory-networks.md, under "Message passing". `clique_factors` multiplies each t_e;
see `cliques.py`.
"""

from typing import NamedTuple

import numpy as np

from epiflow.theory.general.outbreak_sizes import Takeoff, any_takes_off, dispersion_of
from epiflow.theory.given import message_kernels
from epiflow.theory.given.arcs import Endpoints
from epiflow.theory.given.transmissibility import Transmission
from epiflow.theory.numerics import Array
from epiflow.theory.numerics.fixed_points import iterate_to_convergence, round_limit

_ACCURACY = 1e-6
_CERTAIN_CHAINS = 20
"""If this many first cases are expected to start endless chains, an outbreak is all but certain.

The iteration may then stop at a far rougher accuracy.
"""


class Seeds(NamedTuple):
    """The start on a given network."""

    susceptible: Array
    """By node: the chance that it begins susceptible."""
    cases: dict[int, Array]
    """For each state that has first cases, by node: the chance that it begins there."""

    @property
    def total(self) -> Array:
        """By node: the chance that it is a first case."""
        total: Array = np.sum([0 * self.susceptible, *self.cases.values()], axis=0)
        return total


def _spared(endpoints: Endpoints, susceptible: Array, seeded: Array, chances: Array) -> Array:
    """By node: the chance that it stays susceptible for ever.

    By arc, `seeded` is what first cases transmit and `chances` is the transmissibility.
    """
    transmitted, cavity, nodes = seeded, np.empty(len(seeded)), susceptible.copy()
    at_source = susceptible[endpoints.sources]

    def improve() -> float:
        nonlocal transmitted
        nodes[:], before = susceptible, transmitted.sum()
        message_kernels.escape(endpoints, transmitted, nodes, cavity)
        transmitted = seeded + chances * (at_source - cavity)
        return float(abs(1 - before / transmitted.sum())) if before else 0.0

    iterate_to_convergence(improve, _ACCURACY, round_limit(len(seeded)))
    return nodes


def seeded_chances(transmission: Transmission, seeds: Seeds) -> Array:
    """By arc: the chance that its source is a first case and transmits along it."""
    sources, arrival = transmission.arcs.endpoints.sources, transmission.dynamics.arrival
    by_state = [
        cases[sources] * transmission.chances(arrival[k]) for k, cases in seeds.cases.items()
    ]
    seeded: Array = np.sum([np.zeros(len(sources)), *by_state], axis=0)
    return seeded


def risks(transmission: Transmission, seeds: Seeds, clique_factors: Array) -> Array:
    """By node: the chance of being infected, if the outbreak takes off wherever it can."""
    arcs = transmission.arcs
    seeded, chances = seeded_chances(transmission, seeds), transmission.chances(arcs.contact.to)
    spared = _spared(
        arcs.endpoints, seeds.susceptible, clique_factors * seeded, clique_factors * chances
    )
    risks: Array = seeds.total + seeds.susceptible - spared
    return risks


def sizes_by_generation(
    transmission: Transmission, seeds: Seeds, clique_factors: Array, generations: int
) -> Array:
    """The fraction infected up to each generation. A round of messages adds one generation."""
    arcs, nodes = transmission.arcs, seeds.susceptible.copy()
    transmitted = seeded = clique_factors * seeded_chances(transmission, seeds)
    chances, cavity = clique_factors * transmission.chances(arcs.contact.to), np.empty(len(arcs))
    sizes, at_source = np.empty(generations), seeds.susceptible[arcs.endpoints.sources]
    for generation in range(generations):
        sizes[generation] = (seeds.total + seeds.susceptible - nodes).mean()
        nodes[:] = seeds.susceptible
        message_kernels.escape(arcs.endpoints, transmitted, nodes, cavity)
        transmitted = seeded + chances * (at_source - cavity)
    return sizes


class _ArcHistories(NamedTuple):
    """A few weighted histories of a case. `chances` is [history, arc], that of transmitting."""

    chances: Array
    weights: Array


class InfectionChains:
    """The chains of infection that a case starts, as a branching process on the network.

    The arcs of a case share its history, so they are independent only given that history.
    `clique_factors` must be those for a first case that is drawn uniformly. By symmetry, each then
    holds for the reverse arc in this direction.
    """

    def __init__(self, transmission: Transmission, seeds: Seeds, clique_factors: Array) -> None:
        self._transmission, self._seeds, arcs = transmission, seeds, transmission.arcs
        sources, targets, reverse = arcs.endpoints
        self._backwards = Endpoints(targets, sources, reverse)
        self._clique_factors = np.append(clique_factors, 1.0)[reverse]
        self.r0 = transmission.r0(transmission.setting)
        self._later_cases = self._histories(arcs.contact.to)
        """The histories of a case that the contact infects."""
        self._first_cases = {
            k: self._histories(transmission.dynamics.arrival[k]) for k in seeds.cases
        }
        """The histories of the first cases, by their state."""
        self._endless = self._solve() if self.r0 > 1 else np.zeros(len(arcs))
        """By arc: the chance that a transmission along it starts a chain that never ends."""

    def _histories(self, entry: Array) -> _ArcHistories:
        chances, weights = self._transmission.histories(entry)
        return _ArcHistories(np.take(chances.T, self._transmission.arcs.kind_of, axis=1), weights)

    def _failures(self, histories: _ArcHistories, endless: Array) -> tuple[Array, Array]:
        """The chance that no arc out of a case starts an endless chain, in two forms.

        The first is [history, node]. The second is by arc, averaged over the histories: the same
        for the arc's target, without the arc back.
        """
        nodes = np.ones((len(histories.weights), self._transmission.arcs.node_classes.n))
        cavity, endless = np.empty_like(histories.chances), endless * self._clique_factors
        for history, chances in enumerate(histories.chances):
            message_kernels.escape(
                self._backwards, chances * endless, nodes[history], cavity[history]
            )
        return nodes, histories.weights @ cavity

    def _solve(self) -> Array:
        """Find `_endless` by fixed-point iteration, from above."""
        endless = susceptible = self._transmission.susceptible[self._backwards.sources]

        cases, later = self._seeds.total, self._later_cases

        def improve() -> float:
            nonlocal endless
            nodes, cavity = self._failures(later, endless)
            before, endless = endless.mean(), susceptible * (1 - cavity)
            sure = cases @ (1 - later.weights @ nodes) > _CERTAIN_CHAINS
            return float(abs(before - endless.mean()) / (before + 1e-3) / (1_000 if sure else 1))

        iterate_to_convergence(improve, 30 * _ACCURACY, round_limit(later.chances.size))
        return np.maximum(endless, 0)

    def _survival(self, histories: _ArcHistories) -> Array:
        """By node: the chance that it starts an endless chain, as a case with these histories."""
        survival: Array = 1 - histories.weights @ self._failures(histories, self._endless)[0]
        return np.maximum(survival, 0) * (self.r0 > 1)

    def takeoff(self) -> Takeoff:
        """What the branching process says of the scenario's first cases."""
        transmission, seeds = self._transmission, self._seeds
        chances = np.array([self._survival(histories) for histories in self._first_cases.values()])
        reached = transmission.susceptible[self._backwards.sources]
        return Takeoff(
            any_takes_off(np.array(list(seeds.cases.values())), chances),
            self.r0,
            first_offspring=float(seeded_chances(transmission, seeds) @ reached),
            dispersion=dispersion_of(
                self._later_cases.chances.mean(axis=1),
                self._later_cases.weights,
                transmission.arcs.node_classes,
            ),
        )

    def _given_extinction(self, histories: _ArcHistories) -> Array:
        """By arc: the chance of transmitting, given that its source starts no endless chain.

        By Bayes' rule, that condition favours the histories that transmit little.
        """
        likely = histories.weights[:, None] * self._failures(histories, self._endless)[0] + 1e-300
        likely = (likely / likely.sum(axis=0))[:, self._backwards.targets]
        endless = self._endless * self._clique_factors
        ending = histories.chances * (1 - self._endless) / (1 + 1e-12 - histories.chances * endless)
        chances: Array = (likely * ending).sum(axis=0)
        return chances

    def minor_risks(self, clique_factors: Array) -> Array:
        """By node: the chance of being infected, given that the outbreak does not take off."""
        seeds, endpoints = self._seeds, self._transmission.arcs.endpoints
        seeded, first = np.zeros(len(endpoints.sources)), np.zeros(len(seeds.susceptible))
        for state, cases in seeds.cases.items():
            # First cases that are drawn at random are then likelier to be where chains end.
            if (cases[cases > 0] < 1).any():
                likely = cases * (1 + 1e-12 - self._survival(self._first_cases[state]))
                cases = np.minimum(likely * cases.sum() / likely.sum(), 1)
            seeded += cases[endpoints.sources] * self._given_extinction(self._first_cases[state])
            first += cases
        susceptible = np.maximum(seeds.susceptible + seeds.total - first, 0)
        spared = _spared(
            endpoints,
            susceptible,
            clique_factors * seeded,
            clique_factors * self._given_extinction(self._later_cases),
        )
        risks: Array = first + susceptible - spared
        return risks
