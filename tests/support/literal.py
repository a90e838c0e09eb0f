"""Slow simulators that follow the models' definitions word for word.

Each returns the number ever infected, the peak number infectious, and the duration.
"""

import itertools
import math


def draw_period(rng, law):
    if law["type"] == "exponential":
        return rng.expovariate(1 / law["mean"])
    if law["type"] == "gamma":
        return rng.gammavariate(law["shape"], law["mean"] / law["shape"])
    if law["type"] == "lognormal":
        return rng.lognormvariate(math.log(law["mean"]) - law["sigma"] ** 2 / 2, law["sigma"])
    return law["mean"]


class Population:
    """States, and the scheduled changes that do not depend on other nodes."""

    def __init__(self, rng, n, disease, first, immune=()):
        self.rng, self.disease = rng, disease
        self.state = ["R" if node in immune else "S" for node in range(n)]
        self.due, self.ever, self.peak, self.last = {}, set(first), 0, 0.0
        for node in first:
            self.wake(node, 0.0)

    def wake(self, node, time):
        self.state[node] = "I"
        self.peak = max(self.peak, self.state.count("I"))
        if self.disease["type"] == "sis":
            self.due[node] = time + self.rng.expovariate(self.disease["recovery_rate"])
        elif self.disease["type"] == "sir":
            self.due[node] = time + draw_period(self.rng, self.disease["infectious_period"])

    def infect(self, node, time):
        self.ever.add(node)
        self.last = time
        if latent := self.disease.get("latent_period"):
            self.state[node], self.due[node] = "E", time + draw_period(self.rng, latent)
        else:
            self.wake(node, time)

    def next_due(self):
        return min(self.due.values(), default=math.inf)

    def progress(self):
        node = min(self.due, key=self.due.get)
        self.last = time = self.due.pop(node)
        if self.state[node] == "E":
            self.wake(node, time)
        else:
            self.state[node] = "S" if self.disease["type"] == "sis" else "R"
        return time

    def exposed_ends(self, edges):
        """(edge, its susceptible end, its infectious end) for each S-I edge."""
        return [
            (edge, one, other)
            for edge in edges
            for one, other in (edge, edge[::-1])
            if self.state[one] == "S" and self.state[other] == "I"
        ]

    def result(self):
        return len(self.ever), self.peak, self.last


def _wait(rng, rate):
    return rng.expovariate(rate) if rate else math.inf


def avoidance(rng, n, edges, disease, evolution, first, immune=()):
    people, edges, time = Population(rng, n, disease, first, immune), list(edges), 0.0
    infection, breaking = disease["infection_rate"], evolution["rate"]
    allowed = {"anyone": "SEIR", "susceptible": "S", "non_infectious": "SER", "recovered": ""}
    while (ends := people.exposed_ends(edges)) or people.due:
        time += _wait(rng, (infection + breaking) * len(ends))
        if time > people.next_due():
            time = people.progress()
            continue
        edge, mover, source = rng.choice(ends)
        if rng.random() < infection / (infection + breaking):
            people.infect(mover, time)
            continue
        edges.remove(edge)
        if rng.random() < evolution["rewire_probability"] and evolution["target"] != "recovered":
            others = [
                k
                for k in range(n)
                if k not in edge and people.state[k] in allowed[evolution["target"]]
            ]
            edges.append((mover, rng.choice(others) if others else source))
    return people.result()


def chung_lu_probability(n, beta, gamma):
    return lambda x, y: min(beta * n ** (2 * gamma - 1) / ((x + 1) * (y + 1)) ** gamma, 1)


def vertex_update(rng, n, probability, disease, rate, first):
    people, time = Population(rng, n, disease, first), 0.0
    pairs = list(itertools.combinations(range(n), 2))
    edges = [pair for pair in pairs if rng.random() < probability(*pair)]
    while people.due:
        ends = people.exposed_ends(edges)
        spreading = disease["infection_rate"] * len(ends)
        time += _wait(rng, spreading + rate * n)
        if time > people.next_due():
            time = people.progress()
        elif rng.random() * (spreading + rate * n) < spreading:
            people.infect(rng.choice(ends)[1], time)
        else:
            node = rng.randrange(n)
            edges = [edge for edge in edges if node not in edge]
            edges += [pair for pair in pairs if node in pair and rng.random() < probability(*pair)]
    return people.result()


def dominating(rng, n, probability, infection, updating):
    pairs = list(itertools.combinations(range(n), 2))
    rates = [infection * probability(*pair) for pair in pairs] + [updating] * n + [1] * n
    state, time = [2] * n, 0.0
    while any(state):
        time += rng.expovariate(sum(rates))
        event = rng.choices(range(len(rates)), rates)[0] - len(pairs)
        if event < 0:
            x, y = pairs[event]
            if state[x] or state[y]:
                state[x] = state[y] = 2
        elif state[event % n] == (2 if event < n else 1):
            state[event % n] -= 1
    return n, n, time


def contacts(rng, n, rows, resolution, disease, first, start=0.0, repeat=False):
    """`rows` are (t, i, j) on a grid of `resolution` that begins at 0."""
    people, time = Population(rng, n, disease, first), 0.0
    slots = round(max(row[0] for row in rows) / resolution) + 1
    slot = int(start / resolution)
    while people.due or (not repeat and slot < slots):
        now = (slot % slots if repeat else slot) * resolution
        ends = people.exposed_ends([row[1:] for row in rows if row[0] == now])
        closing = (slot + 1) * resolution - start
        time += _wait(rng, disease["infection_rate"] * len(ends))
        if people.next_due() < min(time, closing):
            time = people.progress()
        elif closing < time:
            time, slot = closing, slot + 1
        else:
            people.infect(rng.choice(ends)[1], time)
    return people.result()


def _swap(rng, n, ends, probability):
    chosen = [node for node in range(n) if rng.random() < probability]
    degrees = [ends.count(node) for node in chosen]
    rng.shuffle(degrees)
    owners = [node for node, degree in zip(chosen, degrees, strict=True) for _ in range(degree)]
    rng.shuffle(owners)
    return [owners.pop() if node in chosen else node for node in ends]


def degree_swap(rng, n, edges, disease, probability, first):
    law = disease["infectious_steps"]

    def steps():
        if law["type"] == "fixed":
            return law["steps"]
        return next(j for j in itertools.count() if rng.random() < law["recovery_probability"])

    ends = [node for edge in edges for node in edge]
    left = {node: steps() for node in first}
    time = peak = 0
    while infectious := {node for node in left if left[node] > 0}:
        peak, time = max(peak, len(infectious)), time + 1
        for place, node in enumerate(ends):
            other = ends[place ^ 1]
            if (
                node in infectious
                and other not in left
                and rng.random() < disease["infection_probability"]
            ):
                left[other] = steps()
        for node in infectious:
            left[node] -= 1
        ends = _swap(rng, n, ends, probability)
    return len(left), peak, time
