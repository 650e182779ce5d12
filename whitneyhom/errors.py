"""The exceptions that callers are expected to handle."""


class WhomError(Exception):
    """Base class. The message is written for the user: the cause, then the remedy."""


class InputError(WhomError, ValueError):
    """A file, option or request that cannot be honoured. The command exits with status 2."""


class SolverError(WhomError):
    """One point could not be computed. It is marked `failed` and the other points go on."""


class OutOfReach(SolverError):
    """No finer resolution can be tried."""


def sentence(reason: str) -> str:
    return f"{reason[:1].upper()}{reason[1:].rstrip('.')}."
