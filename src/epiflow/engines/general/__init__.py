"""Any continuous-time disease on any network, with any interventions. Exact.

The disease and the interventions are data. `loop` lets their events happen on a *medium*: one way
for the network to be and to change, reached through a few `hooks`. docs/general-engine.md lists
the modules.
"""
