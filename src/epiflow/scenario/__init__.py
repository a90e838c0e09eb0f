"""What can be simulated: a network, a disease, an evolution, interventions and an initial state.

Users write these as *blocks*: mappings of keys, in a study file or in Python, which become frozen
pydantic models (`base.py`). The docstring under each field is the key's documentation in the
manual and in the JSON schema. Begin with `scenario.py`, whose `Scenario` holds one block of each
kind and checks that they fit together.

- Networks: `networks.py` lists every type. They are either *generated* from parameters
  (`degree_models.py`, `structured.py`) or *given*, that is, read from the user's data (`files.py`,
  `contacts.py`, `objects.py`). The blocks only hold parameters; `epiflow.networks` builds graphs.
- Diseases: every block in `diseases.py` and `compartments.py` turns itself into a `Description`
  of states and transitions (`description.py`), which is all that engines and theories look at.
  Each state has a *role*: susceptible, exposed, infected or recovered.
- `evolutions.py` says how the network changes, `interventions.py` what is done against the disease,
  and `starts.py` which nodes begin in which state. Those that begin exposed or infected are the
  *first cases*. `time_zero.py` tells whether all the others begin susceptible.
- `catalogue/` chooses the engine and the theory for a scenario, or refuses it.
- `messages.py` words the errors, and `notes.py` holds the cautions that accompany results.

Nothing here imports numpy, numba or pandas, so that a study can be checked at once.
"""
