"""Errors whose message is written for the person who supplied the data."""


class InputError(ValueError):
    """A file, setting or request cannot be used. The message names the cause."""


class MissingDataError(InputError):
    """A method lacks the data it needs. The message says what is missing."""


class StoredDataError(InputError):
    """Something that was stored earlier cannot be used. The message names no file of a user's."""


class NewerFormatError(StoredDataError):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what} was stored by a newer release of SeizureWeb. Upgrade to use it.")
