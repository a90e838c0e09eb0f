"""Interventions, word for word, on top of the literal simulator."""

import math
from dataclasses import dataclass

from support.literal import draw_period
from support.literal_compartments import Run


@dataclass
class Measure:
    keys: dict
    since: float | None = None
    rounds: int = 0
    done: int = 0
    """Moves made in this round."""
    began: float = math.nan
    moved: int = 0
    factor: float = 1
    steps: list | None = None

    def date(self, key, otherwise):
        value = self.keys.get(key, otherwise)
        return math.inf if isinstance(value, dict) else value

    def last_moment(self):
        return min(self.date("end", math.inf), self.since + self.keys.get("lasts", math.inf))

    def begin(self, now):
        """A factor by time gets its steps, for a good while."""
        self.since, self.rounds, self.done = now, self.rounds + 1, 0
        self.began = now if self.rounds == 1 else self.began
        factors, period = self.keys.get("factor", 1), self.keys.get("period")
        factors = factors if isinstance(factors, dict) else {0: factors}
        self.factor = factors[max(factors)] if period else 1
        laps = range(6) if period else [0]
        self.steps = [(now + k * (period or 0) + t, f) for k in laps for t, f in factors.items()]

    def next_move(self):
        return self.since + (self.done * self.keys.get("every", math.inf) if self.done else 0)


class Intervened(Run):
    def __init__(self, interventions, *arguments, rows=(), **keys):
        """`rows` are recorded contacts of length 0.5."""
        self.measures = {name: Measure(each) for name, each in interventions.items()}
        self.found, self.rows = [], rows
        super().__init__(*arguments, **keys)

    def active(self, kind):
        return [x for x in self.measures.values() if x.since is not None and x.keys["type"] == kind]

    def rate(self, t, node, layer=None):
        rate = super().rate(t, node, layer)
        for each in self.active("scale"):
            aimed = each.keys["transition"] == t["name"] if "transition" in each.keys else "by" in t
            if aimed and each.keys.get("layer", layer) == layer:
                rate *= each.factor
        return rate

    def neighbours(self, node, lookback=None):
        edges = self.edges
        if lookback:
            edges = [x[1:] for x in self.rows if self.time - lookback - 0.5 < x[0] < self.time]
        return sorted({end for edge in edges if node in edge[:2] for end in edge[:2]} - {node})

    def degree(self, node):
        if self.rows:
            return len({end for row in self.rows if node in row[1:3] for end in row[1:3]} - {node})
        return sum(edge[:2].count(node) for edge in self.edges)

    def change(self, node, transition):
        super().change(node, transition)
        for each in (x for x in self.active("trace") if x.keys["when"] == transition["name"]):
            for other in self.neighbours(node, each.keys.get("lookback")):
                if self.rng.random() < each.keys.get("probability", 1):
                    delay = draw_period(self.rng, each.keys["delay"]) if "delay" in each.keys else 0
                    self.found.append((self.time + delay, other, each))

    def move(self, each):
        keys, each.done = each.keys, each.done + 1
        nodes = [
            node
            for node, state in enumerate(self.states)
            if state == keys["from"] and keys.get("where", {}).items() <= self.people[node].items()
        ]
        self.rng.shuffle(nodes)
        if keys.get("by") == "degree":
            nodes.sort(key=lambda node: -self.degree(node))
        for node in nodes[: keys.get("count", int(keys.get("fraction", 0) * len(nodes) + 0.5))]:
            self.enter(node, keys["to"])
            each.moved += 1

    def holds(self, trigger, sign):
        count = isinstance(trigger, dict) and self.states.count(trigger["state"])
        return isinstance(trigger, dict) and sign * count >= sign * trigger["count"]

    def take_turn(self, each):
        """Whether it did something."""
        keys, now = each.keys, self.time
        if each.since is None:
            armed = (keys.get("repeat") or not each.rounds) and now < each.date("end", math.inf)
            if not (armed and (now >= each.date("start", 0) or self.holds(keys.get("start"), 1))):
                return False
            each.begin(now)
            if keys["type"] == "move":
                self.move(each)
        elif now >= each.last_moment() or self.holds(keys.get("end"), -1):
            each.since = None
        elif keys["type"] == "move" and now >= each.next_move():
            self.move(each)
        elif each.steps and now >= each.steps[0][0]:
            each.factor = each.steps.pop(0)[1]
        else:
            return False
        return True

    def dates(self, each):
        if each.since is None:
            return [each.date("start", 0)]
        return [each.last_moment(), each.next_move(), *(time for time, _ in each.steps[:1])]

    def intervene(self):
        for time, node, each in [entry for entry in self.found if entry[0] <= self.time]:
            self.found.remove((time, node, each))
            if self.states[node] in each.keys["moves"]:
                self.enter(node, each.keys["moves"][self.states[node]])
                each.moved += 1
        while any(self.take_turn(each) for each in self.measures.values()):
            pass
        dates = [date for each in self.measures.values() for date in self.dates(each)]
        dates += [time for time, _, _ in self.found]
        return min((date for date in dates if date > self.time), default=math.inf)
