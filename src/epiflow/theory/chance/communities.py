"""Which communities an outbreak reaches, where no rate changes with time.

It then makes no difference when an outbreak takes off in a community, but only whether it does. If
it does, it has the size that the equations give, and sends a Poisson number of chains that never
end into each other community. That is a Reed-Frost epidemic among the communities, which is
averaged here over a fixed sample.
"""

from typing import NamedTuple

import numpy as np

from epiflow.scenario.starts import initial_state_of
from epiflow.theory.chance.path import Problem
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.next_generation import BranchingProcess, FirstCases

_SAMPLE = 40_000
_UNABLE = 0.02
"""Where chains never end with less than this chance, a community has no outbreak of its own."""


class Reach(NamedTuple):
    """The outcome over all runs."""

    outbreak_probability: float
    final_size: float | None
    mean_size: float
    sizes: Array
    """By group: the mean fraction that is infected."""


def _seeded(problem: Problem, first: FirstCases, able: Array, random: np.random.Generator) -> Array:
    """[run, community]: whether a first case there starts a chain that never ends."""
    population = problem.population
    started = np.zeros((_SAMPLE, population.n_communities), bool)
    named = {x.state for x in initial_state_of(problem.question.scenario).groups if x.nodes}
    for state, by_group, chance in zip(problem.dynamics.states, *first[:2], strict=True):
        # Named cases are known to be in their groups, and the others are drawn from all of them.
        for cases in np.diag(by_group) if state in named else [by_group]:
            if (total := round(cases.sum())) > 0:
                shares = population.by_community(cases * chance) * able / cases.sum()
                rest = max(1 - shares.sum(), 0)
                started |= random.multinomial(total, [*shares, rest], _SAMPLE)[:, :-1] > 0
    return started


def reach(problem: Problem, branching: BranchingProcess, sizes: Array) -> Reach:
    """The outcome, from the `sizes` by group if every community that can has an outbreak."""
    question, population = problem.question, problem.population
    n, random = question.n, np.random.default_rng(0)
    members = population.community_of[:, None] == np.arange(population.n_communities)
    cases = population.by_community(n * sizes * population.node_classes.shares.sum(axis=1))
    chains = members.T @ (sizes[:, None] * branching.endless_chains()) @ members
    able = np.diag(chains) > _UNABLE * cases
    np.fill_diagonal(chains, 0)
    # A community is reached once the chains into it pass its own threshold (Sellke, 1983).
    thresholds = random.exponential(size=(_SAMPLE, len(cases)))
    reached = _seeded(problem, branching.first_cases, able, random) | ~able
    while (new := (reached @ chains > thresholds) & ~reached).any():
        reached |= new
    totals = reached @ cases
    totals += random.normal(size=_SAMPLE) * np.sqrt(2 * totals * np.maximum(1 - totals / n, 0))
    totals = np.clip(totals, question.first_cases, n)
    major = totals >= question.scenario.major_size(n) - 0.5
    return Reach(
        float(major.mean()),
        float(totals[major].mean()) / n if major.any() else None,
        float(totals.mean()) / n,
        sizes * reached.mean(axis=0)[population.community_of],
    )
