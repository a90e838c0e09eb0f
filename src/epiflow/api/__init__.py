"""The functions that `import epiflow` offers, and the objects that they return.

There are two ways in. `library` has the functions for one scenario, such as `simulate`, which call
the engines and theory in this process and store nothing. Begin there, and go on to `result`, whose
figures are drawn by `result_plot` and `result_pictures`. `studies` has `run_study`, which hands a
whole study to `epiflow.pipeline`, after `study_mapping` has turned Python objects into a study
file's text. `stored_results` and `stored_tables` open the folder that a study has written.

`arguments` checks what users pass, `predicting` asks for theory where it is worth the wait, and
`views` decides what these objects show when printed.

A *kernel* is a simulator's inner loop, which numba compiles. A *given* network is one that is read
from data or passed in, and not generated.

A public member of a released class can never be removed. So where another module needs more of a
`Result`, `Results` or `Tables` than users do, it calls a function in that class's module.
"""
