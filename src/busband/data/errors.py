"""The errors that users see as a message and not as a traceback."""


class BusbandError(Exception):
    """Work could not be done, for instance because SUMO or a solver refused it."""


class InputError(BusbandError, ValueError):
    """A file, flag or argument is wrong. The message names the place and the cause."""
