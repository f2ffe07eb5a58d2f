"""The two ways in which mineopt declines to give a number."""


class InputError(ValueError):
    """The input was refused. The message names the cause and the fix."""


class ConvergenceError(RuntimeError):
    """A solver could not meet its tolerance, so it returned nothing."""
