"""A record of time-stamped contacts, and the two forms in which the kernels read it."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow.networks.attributes import Attribute
from epiflow.networks.contact_intervals import (
    ContactIntervals,
    IntervalList,
    lay_out_intervals,
    order_by_group_and_time,
)
from epiflow.networks.graph import Network, Nodes
from epiflow.scenario.vocabulary import Vocabulary

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Exposure(NamedTuple):
    """Each pair's cumulative contact time, as a piecewise linear function of time.

    Node v has the half-edges `offsets[v]` to `offsets[v + 1] - 1`; `targets` and `pairs` give the
    partner and the pair of each. Pair p has the breakpoints `first[p]` to `first[p + 1] - 1`, at
    which its contact time, multiplied by any weights, has reached `totals` at `times`. `span` and
    `repeat` are those of the record.
    """

    offsets: Ints
    targets: Nodes
    pairs: Ints
    first: Ints
    times: Floats
    totals: Floats
    span: float
    repeat: bool


@dataclass(frozen=True, eq=False)
class ContactRecord:
    """Contacts between pairs of nodes. Time 0 is the start of the first contact.

    `pairs`, `starts`, `lengths` and `weights` have one entry for each contact.
    """

    graph: Network
    """Who ever meets whom. Pair p is the p-th of `graph.edges()`. The graph has no weights, but it
    has an edge for each layer and direction in which two nodes meet."""
    pairs: Ints = field(repr=False)
    starts: Floats = field(repr=False)
    lengths: Floats = field(repr=False)
    span: float
    """The time from the first contact's start to the last one's end."""
    repeat: bool = False
    """Whether the record starts again when it ends."""
    aggregated: bool = False
    """Whether each pair's contact time is spread evenly over the span."""
    weights: Floats | None = field(default=None, repr=False)
    """The factor on rates while each contact lasts. The weights of overlapping contacts add up."""

    @property
    def labels(self) -> Sequence[Hashable]:
        """The user's name for each node."""
        return self.graph.labels

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader understood, dropped or merged."""
        return self.graph.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the data holds that could change a result, and is not used."""
        return self.graph.warnings

    @property
    def attributes(self) -> Mapping[str, Attribute]:
        """The nodes' attributes, by name."""
        return self.graph.attributes

    @property
    def vocabulary(self) -> Vocabulary:
        """The names that a scenario may refer to: the layers, the attributes and their values."""
        return self.graph.vocabulary

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return self.graph.n_nodes

    @property
    def n_edges(self) -> int:
        """The number of pairs that ever meet."""
        return self.graph.n_edges

    @cached_property
    def degrees(self) -> Nodes:
        """Each node's number of partners. One met in several layers or directions counts once."""
        if self.graph.marked is None:
            return self.graph.degrees
        ends = np.array(self.graph.edges(), dtype=np.int64)
        pairs = np.unique(ends.min(axis=0) * self.n_nodes + ends.max(axis=0))
        partners = np.concatenate(np.divmod(pairs, self.n_nodes))
        return np.bincount(partners, minlength=self.n_nodes).astype(np.int32)

    @property
    def directed(self) -> bool:
        """Whether only the first of a pair can infect the second."""
        return self.graph.marked is not None and self.graph.marked.directed

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the contacts, without the labels."""
        digest = hashlib.sha256(self.graph.fingerprint.encode())
        for column in (self.pairs, self.starts, self.lengths, self.weights):
            digest.update(b"" if column is None else column.data)
        return digest.hexdigest()

    def shuffled(self, generator: np.random.Generator) -> "ContactRecord":
        """Return the record with its starting times permuted at random among the contacts.

        A contact that would outlast the record wraps around to the record's start. Where two
        contacts of a pair come to overlap, both count. So each pair keeps its total contact time.
        """
        starts = generator.permutation(self.starts)
        excess = starts + self.lengths - self.span
        wrapped = np.flatnonzero(excess > 1e-12 * self.span)
        rows, lengths = np.append(np.arange(len(starts)), wrapped), self.lengths.copy()
        lengths[wrapped] -= excess[wrapped]
        return replace(
            self,
            pairs=self.pairs[rows],
            starts=np.append(starts, np.zeros(len(wrapped))),
            lengths=np.append(lengths, excess[wrapped]),
            weights=None if self.weights is None else self.weights[rows],
        )

    def _slopes(self, order: Ints) -> NDArray[Any]:
        """Return the total weight of the ongoing contacts after each start or end of a contact.

        `order` sorts the events, which are all the starts followed by all the ends, by pair and
        time.
        """
        ongoing = np.cumsum(np.repeat([1, -1], len(self.pairs))[order])
        if self.weights is None:
            return ongoing
        sums = np.cumsum(np.concatenate([self.weights, -self.weights])[order])
        # Subtract the sum at the last moment without a contact, so that rounding errors do not
        # leave a small weight between contacts.
        last_pause = np.maximum.accumulate(np.where(ongoing == 0, np.arange(len(sums)), -1))
        return np.maximum(sums - np.append(sums, 0.0)[last_pause], 0.0)

    def _breakpoints(self) -> tuple[Ints, Floats, Floats]:
        """Return the arrays `first`, `times` and `totals` of `Exposure`."""
        m = self.n_edges
        if self.aggregated:
            amounts = self.lengths * (1.0 if self.weights is None else self.weights)
            totals = np.column_stack([np.zeros(m), np.bincount(self.pairs, amounts, m)])
            return 2 * np.arange(m + 1), np.tile([0.0, self.span], m), totals.ravel()
        pairs = np.concatenate([self.pairs, self.pairs])
        times = np.concatenate([self.starts, self.starts + self.lengths])
        order = order_by_group_and_time(pairs, times)
        times, ongoing = times[order], self._slopes(order)
        totals = np.concatenate([[0.0], np.cumsum(ongoing[:-1] * np.diff(times))])
        first = np.concatenate([[0], np.cumsum(np.bincount(pairs, minlength=m))])
        # The sum ran over all pairs, so make each pair's totals start from 0.
        return first, times, totals - np.repeat(totals[first[:-1]], np.diff(first))

    @cached_property
    def exposure(self) -> Exposure:
        """Each pair's cumulative contact time."""
        lower, upper = self.graph.edges()
        sources, targets = np.concatenate([lower, upper]), np.concatenate([upper, lower])
        order = np.argsort(sources, kind="stable")
        return Exposure(
            self.graph.offsets.astype(np.int64),
            targets[order],
            order % max(self.n_edges, 1),
            *self._breakpoints(),
            float(self.span),
            self.repeat,
        )

    def _joined_contacts(self) -> tuple[Ints, Floats, Floats, Floats]:
        """Return the pairs, starts, ends and weights of the contacts, with continuations joined.

        Sensors record a long contact as many short ones. A contact is joined to the one before if
        it has the same pair and weight, and starts when that one ends, up to rounding.
        """
        m, pairs, starts, ends = self.n_edges, self.pairs, self.starts, self.starts + self.lengths
        weights = np.ones(len(pairs)) if self.weights is None else self.weights
        if self.aggregated:
            means = np.bincount(pairs, self.lengths * weights, m) / self.span
            return np.arange(m), np.zeros(m), np.full(m, float(self.span)), means
        first = np.ones(len(pairs), bool)
        first[1:] = np.abs(starts[1:] - ends[:-1]) > 2 * np.spacing(starts[1:])
        first[1:] |= (np.diff(pairs) != 0) | (np.diff(weights) != 0)
        return pairs[first], starts[first], ends[np.roll(first, -1)], weights[first]

    @cached_property
    def stretches(self) -> ContactIntervals:
        """Each node's contact intervals with all whom it can infect, laid end to end."""
        pairs, *columns = self._joined_contacts()
        sources, targets = (nodes[pairs] for nodes in self.graph.edges())
        if not self.directed:
            sources, targets = np.append(sources, targets), np.append(targets, sources)
            columns = [np.tile(column, 2) for column in columns]
        return lay_out_intervals(
            IntervalList(sources, targets, *columns), self.n_nodes, float(self.span)
        )
