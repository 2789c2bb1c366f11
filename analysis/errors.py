"""Errors whose message is written for the person who supplied the data."""


class InputError(ValueError):
    """A file, setting or request cannot be used. The message names the cause."""


class MissingDataError(InputError):
    """A method lacks the data it needs. The message says what is missing."""


class ClassifierError(InputError):
    """A classifier from `with_classifier` could not learn from the windows that it was given."""


class NotStorableError(InputError):
    """A model or result of `with_classifier` was to be stored.

    Parameters
    ----------
    classifier
        The name of the classifier that was given.
    """

    def __init__(self, classifier: str) -> None:
        super().__init__(classifier)

    def __str__(self) -> str:
        return (
            f"A model with {self.args[0]} can be measured, but not stored. A stored model is JSON "
            "plus arrays, never a pickle, so that loading it runs no code and no upgrade changes "
            "its scores. To use it in the application, upload its scores as an external model, or "
            "make it a method in a package of its own."
        )


class StoredDataError(InputError):
    """Something that was stored earlier cannot be used. The message names no file of a user's."""


class MissingPackageError(StoredDataError):
    """A model needs code from another package, which was removed or has changed."""

    def __init__(self, reason: str, model: str = "This model") -> None:
        super().__init__(reason, model)
        self.reason, self.model = reason, model

    def __str__(self) -> str:
        return f"{self.model} cannot score. {self.reason}"


class NewerFormatError(StoredDataError):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what} was stored by a newer release of SeizureWeb. Upgrade to use it.")
