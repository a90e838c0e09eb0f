"""A network of independent pairs that are redrawn, of which only the part that matters is drawn.

A node is *revealed* when it enters a state that acts on neighbours, and the stored edges are
exactly those with a revealed end. Pairs of unrevealed nodes have not been looked at since they were
last redrawn, so they are still independent coins, and are tossed when one of the two is revealed.

A *witness* notes what a run shows of the whole network at one time, so that the rest can be added.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow import rng
from epiflow.engines.batch import Flags, Floats
from epiflow.engines.general import rows as graph
from epiflow.engines.general.endings import any_pair_can_react
from epiflow.engines.general.process import Process
from epiflow.engines.general.rows import Rows, make_rows
from epiflow.engines.parts.pairs import Pairs, accept, make_pairs
from epiflow.engines.parts.roster import Roster, clear, enrol, make_roster, strike, total_weight
from epiflow.jit import helper, i64, inline, u64
from epiflow.networks.graph import Adjacency, Nodes
from epiflow.scenario.evolutions import pace
from epiflow.scenario.networks import Generated
from epiflow.scenario.scenario import Scenario

_SIGHTING = np.dtype([("time", np.float64), ("nodes", np.int32, 2)])
_USE = np.dtype([("reach", np.float64), ("sighted", np.int64), ("passed", np.int64)])


class Witness(NamedTuple):
    """With an infinite time, it notes nothing."""

    time: float
    seen: Floats
    """By node: the first moment from `time` on at which it is revealed."""
    sightings: NDArray[Any]
    """The edges that were known at `time`, and those found when their first end was seen."""


class Known(NamedTuple):
    """What is known of the network."""

    pairs: Pairs
    rate: float
    rows: Rows
    revealed: Roster
    is_revealed: Flags
    found: Nodes
    witness: Witness
    use: NDArray[Any]


def edge_room(scenario: Scenario, room: int) -> int:
    """How many edges to allow for."""
    assert isinstance(scenario.network, Generated)
    return room * int(1.2 * scenario.network.expected_edges() + 1000)


def make_known(scenario: Scenario, room: int, witnessed: float = np.inf) -> Known:
    """Nothing is known yet."""
    pairs, edges, watching = make_pairs(scenario), edge_room(scenario, room), witnessed < np.inf
    n = len(pairs.strength)
    return Known(
        pairs,
        pace(scenario.evolution),
        make_rows(Adjacency(np.zeros(n + 1, np.int32), np.empty(0, np.int32)), edges, 1),
        make_roster(pairs.class_of),
        is_revealed=np.zeros(n, np.uint8),
        found=np.empty(n + 1, np.int32),
        witness=Witness(
            float(witnessed),
            np.full(n * watching, np.inf),
            np.empty(2 * edges * watching, _SIGHTING),
        ),
        use=np.zeros(1, _USE),
    )


@inline
def forget(known: Known) -> None:
    """Know nothing again."""
    revealed = known.revealed
    for group in range(len(revealed.size)):
        for place in range(revealed.first[group], revealed.first[group] + revealed.size[group]):
            known.is_revealed[revealed.members[place]] = 0
    clear(revealed)
    graph.close_all(known.rows)
    known.use[0]["reach"] = 0.0


@inline
def set_revealed(known: Known, node: int, revealed: bool) -> None:
    """Make a node revealed, or no longer so."""
    known.is_revealed[u64(node)] = revealed
    if revealed:
        enrol(known.revealed, node)
    else:
        strike(known.revealed, node)
    known.use[0]["reach"] = total_weight(known.revealed, known.pairs.reach)


@inline
def toss(stream: rng.State, known: Known, node: int, anyone: bool) -> int:
    """Toss the pairs of a node with all nodes, or with the revealed; list the edges in `found`."""
    pairs, revealed = known.pairs, known.revealed
    count, gap = 0, rng.exponential(stream)
    for group in range(len(pairs.reach)):
        first, hazard = pairs.first[group], pairs.hazard[pairs.class_of[u64(node)], group]
        end = pairs.first[group + 1] if anyone else first + revealed.size[group]
        while first < end and gap < (end - first) * hazard:
            first = min(first + i64(gap / hazard), end - 1)
            other = first if anyone else i64(revealed.members[u64(first)])
            known.found[u64(count)] = other
            count += accept(stream, pairs, node, other)
            first, gap = first + 1, rng.exponential(stream)
        if first < end:
            gap -= (end - first) * hazard
    return count


@inline
def sight(known: Known, time: float, one: int, other: int) -> None:
    """Give the witness an edge."""
    use, sightings = known.use[0], known.witness.sightings
    if use["sighted"] == len(sightings):
        known.rows.use[0]["full"] = 1
        return
    row = sightings[use["sighted"]]
    row["time"], row["nodes"][0], row["nodes"][1] = time, one, other
    use["sighted"] += 1


@helper
def _sight_all(known: Known) -> None:
    for node in range(len(known.is_revealed)):
        if known.is_revealed[node]:
            known.witness.seen[node] = known.witness.time
            first, size = graph.ends(known.rows, node)
            for other in known.rows.cells[first : first + size]:
                if node < other or not known.is_revealed[other]:
                    sight(known, known.witness.time, node, i64(other))
    known.use[0]["passed"] = 1


@inline
def before_change(known: Known, now: float) -> None:
    """Let the witness look, if its time has passed since the last change."""
    if now > known.witness.time and not known.use[0]["passed"]:
        _sight_all(known)


@inline
def reveal(stream: rng.State, known: Known, node: int, now: float) -> int:
    """Reveal a node. Its new edges are stored, and their far ends listed in `found`."""
    before_change(known, now)
    first_seen = known.use[0]["passed"] and known.witness.seen[node] == np.inf
    if first_seen:
        known.witness.seen[node] = now
    count = 0
    for place in range(toss(stream, known, node, True)):
        other = i64(known.found[place])
        if not known.is_revealed[u64(other)]:
            graph.join(known.rows, node, other)
            known.found[count] = other
            count += 1
            if first_seen:
                sight(known, now, node, other)
    set_revealed(known, node, True)
    return count


def sighted(known: Known) -> tuple[Floats, NDArray[np.int32]]:
    """The times and the edges that the witness has noted."""
    rows = known.witness.sightings[: known.use[0]["sighted"]]
    return rows["time"], rows["nodes"]


# The hooks of any medium that has a field `known`.


@inline
def ends(medium: Any, node: int) -> tuple[int, int]:
    """Of the stored edges, which are all that a revealed node has."""
    row = medium.known.rows.table[u64(node)]
    return i64(row["first"]), i64(row["size"])


@inline
def neighbour(_process: Process, medium: Any, end: int) -> int:
    """The node in a cell."""
    return i64(medium.known.rows.cells[u64(end)])


@inline
def can_react(process: Process, medium: Any) -> bool:
    """Two nodes meet some day if their pair can be an edge."""
    return bool(medium.known.rate > 0 and any_pair_can_react(process, medium.known.pairs.strength))


@inline
def is_full(medium: Any) -> bool:
    """Whether there was no room for an edge."""
    return graph.is_full(medium.known.rows)
