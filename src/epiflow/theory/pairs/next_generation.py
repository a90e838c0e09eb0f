"""The early phase on a random network, as a multi-type branching process.

A case's type is the family of the stub through which it was infected, and the contact transition
that infected it. R0 is the leading eigenvalue of the next-generation matrix of those types
(Diekmann, Heesterbeek and Metz, 1990). The outbreak probability is a fixed point of their
generating functions. See docs/theory-compartments.md, under "R0, thresholds and outbreaks".

`population.py` defines families and types of pair. In a pair here, the partner is the case and the
owner is the node that it may infect.
"""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from epiflow.scenario.scenario import Scenario
from epiflow.theory.general.case_history import CaseHistory, representative_histories
from epiflow.theory.general.dynamics import Dynamics, scale_of
from epiflow.theory.general.early_phase import RateSetting
from epiflow.theory.general.outbreak_sizes import Takeoff, any_takes_off, dispersion_of
from epiflow.theory.general.time_zero import states_at_time_zero
from epiflow.theory.numerics import Array
from epiflow.theory.numerics.fixed_points import iterate_to_convergence
from epiflow.theory.pairs.population import Population

_HISTORIES = 12
"""The number of histories that stand for all those of a case."""


class _Group(NamedTuple):
    """One group of nodes as a source of infections."""

    number: int
    history: CaseHistory
    families: Array
    """The families of its stubs."""
    types: Array
    """The types of pair whose partner is in the group."""


class _Transmitters(NamedTuple):
    """What the stubs of one group's cases transmit, in each of a few weighted histories."""

    group: _Group
    chances: Array
    """[type of pair, contact, history]: the chance that a stub is of the type and transmits so."""
    weights: Array


class FirstCases(NamedTuple):
    """The scenario's first cases. The arrays are [state, group]."""

    counts: Array
    """Their mean number."""
    chances: Array
    """The chance that one of them starts a chain that never ends."""
    offspring: float
    """The mean number that they infect, together."""
    dispersion: float


class BranchingProcess:
    """The process among the susceptibles of time 0. It needs `Dynamics.only_cases_act`."""

    def __init__(self, scenario: Scenario, dynamics: Dynamics, population: Population) -> None:
        self._scenario, self._dynamics, self.population = scenario, dynamics, population
        families, pairs, contacts = population.families, population.pairs, dynamics.contacts
        states, self._scaling = states_at_time_zero(
            scenario, dynamics, population.node_classes, seed_scale=0.0
        )
        self._sources = np.array([contact.source for contact in contacts])
        """By contact: the state that it infects."""
        susceptible_stubs = (
            population.stubs_by_class[..., None] * states[families.group][..., self._sources]
        )
        self._classes = susceptible_stubs / np.maximum(
            susceptible_stubs.sum(axis=1, keepdims=True), 1e-300
        )
        """[family, degree class, contact]: for each type of case, the law of its degree class."""
        stubs = np.maximum(population.stubs_by_class.sum(axis=1), 1e-300)
        susceptible_share = susceptible_stubs.sum(axis=1) / stubs[:, None]
        per_stub = susceptible_share[pairs.owner] / stubs[pairs.partner, None]
        self._first_edges = pairs.density[:, None] * per_stub
        """[type of pair, contact]: the chance that the first edge of a case's stub is of the type,
        and that the contact can infect its owner."""
        self._later_edges = pairs.renewed[:, None] * per_stub
        """The same for an edge that replaces it."""
        used = (pairs.density > 0) | (population.renewal * pairs.renewed > 0)
        self._groups = [self._group(number, used) for number in range(len(states))]

    def _group(self, number: int, used: Array) -> _Group:
        """Describe one group. `used` masks the types of pair that ever exist."""
        population, dynamics = self.population, self._dynamics
        rates = [
            x.rate
            * scale_of(self._scaling, x)[0]
            * population.node_classes.factors(x.described.factor)[number]
            if x.by is None
            else 0.0
            for x in dynamics.rate_transitions
        ]
        in_group = population.families.group == number
        types = np.flatnonzero(used & in_group[population.pairs.partner])
        return _Group(
            number, CaseHistory(dynamics, np.array(rates)), np.flatnonzero(in_group), types
        )

    @cached_property
    def _unit_rates(self) -> Array:
        """[type of pair, contact, case's state]: an edge's rate, if the contact's own is 1."""
        contacts = (replace(contact, rate=1.0) for contact in self._dynamics.contacts)
        by_contact = [
            np.outer(self.population.rates(x, self._scaling), x.by)
            for x in contacts
            if x.by is not None
        ]
        return np.stack(by_contact, axis=1)

    def _rates(self, group: _Group, setting: RateSetting) -> tuple[Array, Array]:
        """How fast a group's edges transmit and how fast they are lost, laid out as `_unit_rates`.

        An edge is lost when it breaks, or when any contact infects its owner.
        """
        dynamics, sources = self._dynamics, self._sources
        contact_rates = [
            x.rate if setting.rate is None else setting.rate for x in dynamics.contacts
        ]
        rates = self._unit_rates[group.types] * np.array(contact_rates)[:, None]
        breaking = setting.avoidance * np.outer(dynamics.avoids[sources], dynamics.avoided)
        return rates, (sources[:, None] == sources) @ rates + breaking

    def _transmissions(
        self, group: _Group, entry: Array, setting: RateSetting
    ) -> tuple[Array, Array]:
        """The mean transmissions of one stub on its first edge, and on later ones.

        Both are [type of pair, contact]. Later edges come from neighbour exchange or edge updating.
        """
        (rates, loss), renewal = self._rates(group, setting), self.population.renewal
        first = rates * group.history.exposure(entry, loss + renewal + setting.discount)
        later = (
            rates * group.history.renewed(entry, loss, renewal, setting.discount)
            if renewal
            else 0 * rates
        )
        return (
            first.sum(2) * self._first_edges[group.types],
            later.sum(2) * self._later_edges[group.types],
        )

    def r0(self, setting: RateSetting) -> float:
        """The leading eigenvalue of the next-generation matrix."""
        families, pairs = self.population.families, self.population.pairs
        count = len(self._sources)
        matrix = np.zeros((len(families.group), count) * 2)
        for group, (k, contact) in product(self._groups, enumerate(self._dynamics.contacts)):
            first, later = self._transmissions(group, contact.to, setting)
            through, infected = pairs.partner[group.types], pairs.owner[group.types]
            for family in group.families:
                stubs = (families.stubs[through] @ self._classes[family, :, k])[:, None]
                # The edge through which the case was infected cannot transmit until it is replaced.
                spent = (through == family) & families.counted[family]
                fresh = np.maximum(stubs - spent[:, None], 0)
                np.add.at(matrix[family, k], infected, fresh * first + stubs * later)
        return float(np.abs(np.linalg.eigvals(matrix.reshape(len(matrix) * count, -1))).max())

    @property
    def slowest_end(self) -> float | None:
        """The groups' least `CaseHistory.slowest_end`; None if it does not bound the decline."""
        setting = RateSetting(self._dynamics.avoidance)
        used = (x for x in self._groups if len(x.types))
        rates = [group.history.slowest_end(self._rates(group, setting)[1]) for group in used]
        return (
            None
            if self.population.renewal or not all(rates)
            else min(filter(None, rates), default=None)
        )

    def _transmitters(self, group: _Group, entry: Array) -> _Transmitters:
        """The transmissions of a group's cases whose history begins in the states `entry`."""
        setting = RateSetting(self._dynamics.avoidance)
        means = self._transmissions(group, entry, setting)[0]
        if not means.size:
            return _Transmitters(group, means[..., None], np.ones(1))
        chances = group.history.sample(entry).chances(*self._rates(group, setting))
        chances *= self._first_edges[group.types][..., None]
        few, weights = representative_histories(
            chances.reshape(means.size, -1), means.ravel(), _HISTORIES
        )
        return _Transmitters(group, few.reshape(*means.shape, -1), weights)

    def _log_failures(self, transmitters: _Transmitters, survival: Array) -> Array:
        """[family, history]: the log of the chance that no endless chain starts through one stub.

        For a Poisson number of stubs, it is the log chance for each unit of their mean.
        """
        families = self.population.families
        pairs = self.population.pairs
        types = transmitters.group.types
        success = np.zeros((len(families.group), len(transmitters.weights)))
        by_type = (transmitters.chances * survival[pairs.owner[types], :, None]).sum(axis=1)
        np.add.at(success, pairs.partner[types], by_type)
        exact = np.log1p(-np.minimum(success, 1 - 1e-16))
        return np.where(families.counted[:, None], exact, -success)

    @cached_property
    def _survival(self) -> Array:
        """[family, contact]: the chance that a case of that type starts a chain that never ends."""
        families, contacts = self.population.families, self._dynamics.contacts
        survival = np.ones((len(families.group), len(contacts)))
        if self.r0(RateSetting(self._dynamics.avoidance)) <= 1:
            return 0 * survival
        all_transmitters = [
            (k, self._transmitters(g, x.to))
            for g, (k, x) in product(self._groups, enumerate(contacts))
        ]

        def improve() -> float:
            before = survival.copy()
            for k, transmitters in all_transmitters:
                failures = self._log_failures(transmitters, survival)
                for family in transmitters.group.families:
                    others = (
                        families.stubs.T @ failures - families.counted[family] * failures[family]
                    )
                    success = -np.expm1(np.minimum(others, 0)) @ transmitters.weights
                    survival[family, k] = self._classes[family, :, k] @ success
            return float(np.abs(survival - before).max())

        iterate_to_convergence(improve, 1e-9, 20_000)
        return survival

    def endless_chains(self) -> Array:
        """[group, group]: the chains that never end which the first would start in the second.

        That is their mean number, if all of its nodes were cases and nobody else had been one.
        """
        population, setting = self.population, RateSetting(self._dynamics.avoidance)
        pairs, group_of = population.pairs, population.families.group
        stubs = population.node_classes.n * population.stubs_by_class.sum(axis=1)
        entry = np.mean([contact.to for contact in self._dynamics.contacts], axis=0)
        chains = np.zeros((len(self._groups),) * 2)
        for group in self._groups:
            owners, partners = pairs.owner[group.types], pairs.partner[group.types]
            per_stub = (self._transmissions(group, entry, setting)[0] * self._survival[owners]).sum(
                1
            )
            np.add.at(chains[group.number], group_of[owners], per_stub * stubs[partners])
        return chains

    @cached_property
    def first_cases(self) -> FirstCases:
        """What the process says of the scenario's first cases, if no edge is replaced."""
        dynamics = self._dynamics
        node_classes = self.population.node_classes
        stubs = self.population.families.stubs
        states = states_at_time_zero(self._scenario, dynamics, node_classes).states
        survival = self._survival
        cases = node_classes.n * np.moveaxis(states * dynamics.carrying, 2, 0) * node_classes.shares
        counts = cases.sum(axis=2)
        chances, first_offspring, dispersion = np.zeros_like(counts), 0.0, 1.0
        for state, number in np.argwhere(counts > 0):
            transmitters = self._transmitters(self._groups[number], dynamics.arrival[state])
            classes = cases[state, number]
            success = (
                -np.expm1(stubs.T @ self._log_failures(transmitters, survival))
                @ transmitters.weights
            )
            chances[state, number] = np.average(success, weights=classes)
            through = stubs[self.population.pairs.partner[transmitters.group.types]] @ classes
            by_history = through @ transmitters.chances.sum(axis=1)
            first_offspring += float(by_history @ transmitters.weights)
            dispersion = dispersion_of(
                by_history,
                transmitters.weights,
                node_classes,
                bool(self.population.families.counted.any()),
            )
        return FirstCases(counts, chances, first_offspring, dispersion)

    def takeoff(self) -> Takeoff:
        """The same for all the first cases together."""
        counts, chances, offspring, dispersion = self.first_cases
        r0 = self.r0(RateSetting(self._dynamics.avoidance))
        return Takeoff(any_takes_off(counts, chances), r0, offspring, dispersion)
