"""What is left of a model whose method came from another package, once that is gone or changed."""

from analysis.base import Method
from analysis.errors import InputError, MissingPackageError, StoredDataError
from analysis.methods import METHODS, get_method
from analysis.model import package_now
from analysis.registry import origin_of
from seizureweb.modeling.models import TrainedModel
from seizureweb.modeling.training.trained_models import load_model


def _former_origin(model: TrainedModel) -> str:
    """Empty if its method is ours, or its package is installed as it was."""
    if model.method in METHODS.own:  # and a deferred description is not fetched
        return ""
    origin: str = model.description.get("origin", "")
    return origin if origin and origin != origin_of(model.method) else ""


def cannot_score(model: TrainedModel) -> str:
    """Empty if it can. One with only our features and classifiers outlives its package."""
    if model.method in METHODS.own or "origin" not in model.description:
        return ""
    try:
        load_model(model)
    except MissingPackageError as error:
        return str(error)
    except (StoredDataError, OSError):
        pass  # a damaged file is no fault of the package's, and `verify` reports it
    return ""


def method_behind(model: TrainedModel) -> Method:
    try:
        return get_method(model.method, model.settings)
    except InputError as error:
        if not (origin := _former_origin(model)):
            raise
        cause = f" {error}" if model.method in METHODS else ""
        raise InputError(
            f"The method of {model} came from {origin}. {package_now(origin)}{cause}"
        ) from None


def can_train_again(model: TrainedModel) -> bool:
    try:
        method_behind(model)
    except InputError:
        return False
    return True


def package_change(model: TrainedModel) -> str:
    """What to say of a model that still scores. Empty if nothing has changed."""
    if not (origin := _former_origin(model)):
        return ""
    again = "" if can_train_again(model) else " It cannot be trained or evaluated again."
    return (
        f"{model} was trained with {origin}. {package_now(origin)} The model still scores.{again}"
    )
