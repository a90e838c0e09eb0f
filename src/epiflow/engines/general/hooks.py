"""The interface between the event loop and a medium.

A medium is any named tuple, with a set of compiled functions, its `Hooks`. `loop.make_loop` builds
a loop around those, so each hook is compiled into the loop, and one that a medium leaves at its
default costs nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from epiflow.compile.jit import i64, inline, u64
from epiflow.engines.batch import NO_NODE, PLACED
from epiflow.engines.general.epidemic import Epidemic
from epiflow.engines.general.rate_groups import NO_GROUP
from epiflow.networks.graph import Adjacency, Nodes

NO_ITEM = -1
"""In place of an item of the queue: the event is one that has an exponential clock."""


class Change(NamedTuple):
    """A transition that is about to happen to a node."""

    node: int
    transition: int
    source: int
    """The neighbour that causes it, or `NO_NODE`."""
    address: int
    """The node's address in the rate groups, or `NO_GROUP`."""


@inline
def no_change() -> Change:
    """The result of an event that changes no node's state. Its node is `NO_NODE`."""
    return Change(i64(NO_NODE), i64(PLACED), i64(NO_NODE), i64(NO_GROUP))


@inline
def static_neighbours(graph: Adjacency, node: int) -> tuple[Nodes, int, int]:
    """The hook `neighbours_of` for a graph that does not change."""
    first = i64(graph.offsets[u64(node)])
    return graph.neighbours, first, graph.offsets[u64(node + 1)] - first


@inline
def _as_listed(_epidemic: Epidemic, _medium: Any, _half_edge: int, listed: int) -> int:
    return listed


@inline
def _every_edge_counts(_medium: Any, _node: int, listed: int) -> int:
    return listed


@inline
def _no_new_edges(_epidemic: Epidemic, _medium: Any, _unscaled: bool) -> bool:
    return False


@inline
def _do_nothing(_epidemic: Epidemic, _medium: Any, _node_or_run: int) -> None:
    pass


@inline
def _nothing_to_redraw(_epidemic: Epidemic, _medium: Any) -> None:
    pass


@inline
def _always_accept(_epidemic: Epidemic, _transition: int, _node: int, _source: int) -> bool:
    return True


@inline
def _zero_rate(_medium: Any) -> float:
    return 0.0


@inline
def _no_event(_epidemic: Epidemic, _medium: Any, _item: int) -> Change:
    return no_change()


@inline
def _no_break(_epidemic: Epidemic, _medium: Any, _mover: int, _source: int) -> None:
    pass


@inline
def _never_overflows(_medium: Any) -> bool:
    return False


class Hooks(NamedTuple):
    """What the loop asks of a medium. Only `neighbours_of` is required.

    A medium that adds or removes edges must call `regroup` on their endpoints, and must keep the
    edge pools up to date.
    """

    neighbours_of: Callable[[Any, int], tuple[Nodes, int, int]]
    """`(medium, node)`: an array, the index of the node's first neighbour there, and its degree."""
    current_neighbour: Callable[[Epidemic, Any, int, int], int] = _as_listed
    """`(epidemic, medium, half_edge, listed)`: the node that is now at a half-edge's far side.

    `half_edge` is an index into the array of `neighbours_of`, and `listed` is the entry there. For
    a trace, the result may be `NO_NODE`.
    """
    can_change: Callable[[Epidemic, Any, bool], bool] = _no_new_edges
    """`(epidemic, medium, unscaled)`: whether the medium can still bring about a change.

    That may be by its own events, or along edges that are yet to come. `endings` explains
    `unscaled`.
    """
    restart: Callable[[Epidemic, Any, int], None] = _do_nothing
    """`(epidemic, medium, run)`: undo the previous run. The initial nodes are not yet placed."""
    on_state_change: Callable[[Epidemic, Any, int], None] = _do_nothing
    """`(epidemic, medium, node)`: the node has entered a state. Its edges are pooled afterwards."""
    event_rate: Callable[[Any], float] = _zero_rate
    """`(medium)`: the total rate of the medium's own exponential events."""
    handle_event: Callable[[Epidemic, Any, int], Change] = _no_event
    """`(epidemic, medium, item)`: carry out one of the medium's queue items.

    Given `NO_ITEM`, carry out one of the events that `event_rate` counts.
    """
    break_edge: Callable[[Epidemic, Any, int, int], None] = _no_break
    """`(epidemic, medium, mover, source)`: the mover breaks its edge to the source."""
    overflowed: Callable[[Any], bool] = _never_overflows
    """`(medium)`: whether one of the medium's arrays has overflowed."""
    reveal_neighbours: Callable[[Epidemic, Any, int], None] = _do_nothing
    """`(epidemic, medium, node)`: make sure that `neighbours_of` has all the node's edges."""
    on_rate_change: Callable[[Epidemic, Any], None] = _nothing_to_redraw
    """`(epidemic, medium)`: the rates have changed, so redraw whatever was drawn from them."""
    accepts: Callable[[Epidemic, int, int, int], bool] = _always_accept
    """`(epidemic, transition, node, source)`: a last thinning of a trial along an edge."""
    ranked_degree: Callable[[Any, int, int], int] = _every_edge_counts
    """`(medium, node, listed)`: the degree by which a move ranks a node with `listed` edges."""
