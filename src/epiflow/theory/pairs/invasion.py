"""The invasion threshold of a disease that can infect a node twice, from the pair equations.

Linearised at the disease-free state, the equations of the unknowns x that hold a case are

    x' = (λ F - V) x

λ is the rate of the one contact transition, F its terms at rate 1, and -V all the other terms. A
few cases multiply once λ exceeds 1 over the leading eigenvalue of V⁻¹ F. This is the
next-generation method (van den Driessche and Watmough, 2002). See docs/theory-compartments.md,
under "R0, thresholds and outbreaks".
"""

import numpy as np

from epiflow.scenario.scenario import Scenario
from epiflow.theory.general.dynamics import ActiveScale, Dynamics, Scaling
from epiflow.theory.general.integration import Integrator
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.population import Population
from epiflow.theory.pairs.system import PairSystem

_MOST_UNKNOWNS = 2_500
_DIFFERENCE_STEP = 1e-30


def _with_cases(system: PairSystem) -> Array:
    """The indices of the unknowns that hold a case and can bring about another."""
    chain, equations = system.chain, system.equations
    mask, ordinary = np.zeros(equations.size, bool), np.ones(chain.size, bool)
    ordinary[[cohort.phase for cohort in chain.cohorts]] = False
    active, rows = chain.dynamics.active[chain.state_of], slice(equations.n_tracked)
    pairs, parts = equations.population.pairs, equations.split(mask)
    parts.pairs[...] = (active[rows, None] | active) & ordinary[rows, None] & ordinary
    parts.pairs[pairs.density + equations.population.renewal * pairs.renewed == 0] = False
    parts.nodes[...] = active & ordinary & (equations.population.renewal > 0)
    return np.flatnonzero(mask)


def _jacobian(system: PairSystem, places: Array, scaling: Scaling) -> Array:
    """The Jacobian among the unknowns at `places`, by finite differences.

    Those unknowns and their derivatives are exactly 0, so a tiny step loses nothing to rounding.
    """
    rates, columns = system.equations.rates(scaling), []
    for place in places:
        nudged = system.y.copy()
        nudged[place] += _DIFFERENCE_STEP
        columns.append(system.equations.slope(rates, nudged)[places] / _DIFFERENCE_STEP)
    return np.column_stack(columns)


def threshold(scenario: Scenario, dynamics: Dynamics, population: Population) -> float | None:
    """The rate of the one contact above which a few cases multiply; infinite if there is none.

    None if the equations are too many, or if cases do not die out even without that contact.
    """
    contact = dynamics.contacts[0]
    dynamics = dynamics.with_rate(1.0)
    system = PairSystem(population, dynamics, 1.0)
    # Starting an integrator without first cases puts the system into its disease-free state.
    scaling = Integrator(system, scenario, np.empty(0), seed_scale=0.0).scaling
    places = _with_cases(system)
    if not (0 < len(places) <= _MOST_UNKNOWNS and dynamics.disease.clears):
        return None
    minus_v = _jacobian(system, places, (*scaling, ActiveScale((contact.name,), None, 0.0)))
    f = _jacobian(system, places, scaling) - minus_v
    used = np.flatnonzero(f.any(axis=0))
    try:
        values = np.linalg.eigvals(np.linalg.solve(-minus_v, f[:, used])[used])
    except np.linalg.LinAlgError:
        return None
    largest = values.real[np.abs(values.imag) <= 1e-9 * np.abs(values)].max(initial=0.0)
    return 1 / largest if largest > 1e-12 * np.abs(values).max(initial=0.0) else np.inf
