"""The errors that users see."""


class InputError(ValueError):
    """A study, scenario or network cannot be used; the message names the cause and the fix."""


class SolverError(RuntimeError):
    """A numerical method did not reach its stated accuracy."""


class SolverWarning(RuntimeWarning):
    """A prediction is missing a value because its solver did not converge."""


class InputWarning(UserWarning):
    """The input can be used, but may not say what was meant."""
