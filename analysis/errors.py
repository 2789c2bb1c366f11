"""Errors whose message is written for the person who supplied the data."""


class InputError(ValueError):
    """A file, setting or request cannot be used. The message names the cause."""


class MissingDataError(InputError):
    """A method lacks the data it needs. The message says what is missing."""
