"""Any compartments on any changing network, word for word: every possible event is listed anew."""

import itertools
import math

from support.literal import draw_period

TARGETS = {
    "anyone": ("susceptible", "exposed", "infected", "recovered"),
    "susceptible": ("susceptible",),
    "non_infectious": ("susceptible", "exposed", "recovered"),
}


def shares(value):
    return {value: 1} if isinstance(value, str) else value or {}


class Run:
    """`edges` is a list of pairs, or for updating networks the probability of each pair.

    A pair may be followed by its weight and layer. `people` has each node's attributes.
    """

    def __init__(self, rng, disease, evolution, edges, states, people=None, directed=False):
        self.people, self.directed = people or [{}] * len(states), directed
        self.rng, self.evolution, self.time = rng, evolution, 0.0
        self.roles, self.transitions = (
            disease["states"],
            [keys | {"name": name} for name, keys in disease["transitions"].items()],
        )
        self.pairs = list(itertools.combinations(range(len(states)), 2))
        self.probability = edges if callable(edges) else None
        self.edges = self.tossed(self.pairs) if callable(edges) else list(edges)
        self.states, self.due, self.ever, self.peak, self.last = list(states), {}, set(), 0, 0.0
        self.peak_time = self.infections = 0
        for node, state in enumerate(states):
            self.enter(node, state)

    def start_by_degree(self, immune, cases):
        """Put the nodes with the most edges into R, and some of the others into I."""
        nodes = self.rng.sample(range(len(self.states)), len(self.states))
        nodes.sort(key=lambda node: -sum(edge[:2].count(node) for edge in self.edges))
        for node in nodes[:immune]:
            self.enter(node, "R")
        for node in self.rng.sample(nodes[immune:], cases):
            self.enter(node, "I")
        return self

    def tossed(self, pairs):
        return [pair for pair in pairs if self.rng.random() < self.probability(*pair)]

    def count(self, *roles):
        return len([state for state in self.states if self.roles[state] in roles])

    def enter(self, node, state):
        had = self.count("exposed", "infected")
        self.states[node] = state
        has = self.count("exposed", "infected")
        self.infections += has > had
        self.last = self.time if had or has else self.last
        if self.roles[state] in ("exposed", "infected"):
            self.ever.add(node)
        delays = [t for t in self.transitions if t["from"] == state and "after" in t]
        times = [(self.time + draw_period(self.rng, t["after"]), t) for t in delays]
        self.due[node] = min(times, key=lambda each: each[0], default=(math.inf, None))

    def change(self, node, transition):
        to = shares(transition["to"])
        self.enter(node, self.rng.choices(list(to), list(to.values()))[0])

    def avoid(self, edge, mover, source):
        self.edges.remove(edge)
        if self.rng.random() < self.evolution["rewire_probability"]:
            roles = TARGETS[self.evolution["target"]]
            others = [
                k for k, x in enumerate(self.states) if k not in edge[:2] and self.roles[x] in roles
            ]
            self.edges.append((self.rng.choice(others) if others else source, mover, *edge[2:]))

    def exchange(self):
        one, other = self.rng.sample(range(len(self.edges)), 2)
        (a, b), (c, d) = self.edges[one], self.rng.sample(self.edges[other], 2)
        self.edges[one], self.edges[other] = (a, c), (b, d)

    def redraw(self, pairs):
        self.edges = [edge for edge in self.edges if edge not in pairs] + self.tossed(pairs)

    def ends(self):
        for edge in self.edges:
            if edge[0] != edge[1]:
                yield edge, edge[1], edge[0]
                yield from () if self.directed else [(edge, edge[0], edge[1])]

    def personal(self, factor, node):
        own = self.people[node]
        if not isinstance(factor, dict):
            return own[factor] if factor else 1
        return math.prod(listed.get(own[name], 1) for name, listed in factor.items())

    def rate(self, t, node, layer=None):
        layers = t.get("layers", {})
        return t["rate"] * layers.get(layer, 1) * self.personal(t.get("factor"), node)

    def events(self):
        """(rate, function, arguments) for all that can happen now."""
        ends = list(self.ends())
        for t in (t for t in self.transitions if "rate" in t):
            if "by" in t:
                for edge, node, other in ends:
                    if self.states[node] == t["from"] and self.states[other] in shares(t["by"]):
                        weight, layer = edge[2:] or (1, None)
                        factor = shares(t["by"])[self.states[other]] * weight
                        factor *= self.personal(t.get("by_factor"), other)
                        yield self.rate(t, node, layer) * factor, self.change, (node, t)
            else:
                for node, state in enumerate(self.states):
                    if state == t["from"]:
                        yield self.rate(t, node), self.change, (node, t)
        kind, rate = self.evolution["type"], self.evolution.get("rate")
        if kind == "avoidance":
            infected = {state: 1 for state, role in self.roles.items() if role == "infected"}
            avoided = shares(self.evolution.get("avoids")) or infected
            for edge, node, other in ends:
                if self.roles[self.states[node]] == "susceptible":
                    yield rate * avoided.get(self.states[other], 0), self.avoid, (edge, node, other)
        elif kind == "neighbour_exchange":
            yield rate * len(self.edges) / 2, self.exchange, ()
        elif kind == "edge_update":
            yield from ((rate, self.redraw, ([pair],)) for pair in self.pairs)
        elif kind == "vertex_update":
            for node in range(len(self.states)):
                yield rate, self.redraw, ([pair for pair in self.pairs if node in pair],)

    def intervene(self):
        """Do what is due, and return the next date."""
        return math.inf

    def until(self, end):
        while True:
            date = self.intervene()
            events = list(self.events())
            rates = [event[0] for event in events]
            total, node = sum(rates), min(self.due, key=lambda k: self.due[k][0])
            random_time = self.time + self.rng.expovariate(total) if total else math.inf
            time = min(random_time, self.due[node][0], date)
            if time > self.time and self.count("infected") > self.peak:
                self.peak, self.peak_time = self.count("infected"), self.time
            if time > end:
                self.time = end
                return self
            self.time = time
            if time == date:
                continue
            if time < random_time:
                self.change(node, self.due[node][1])
            else:
                _, happen, arguments = self.rng.choices(events, rates)[0]
                happen(*arguments)

    def play(self, rows, resolution, end):
        """Run on recorded contacts (t, i, j), which lie on a grid of `resolution`."""
        for slot in range(math.ceil(end / resolution)):
            self.edges = [row[1:] for row in rows if row[0] == slot * resolution]
            self.until(min((slot + 1) * resolution, end))
        return self
