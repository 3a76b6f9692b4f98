"""The constants of a model with its noise on."""

from epidelay._arrays import Floats
from epidelay._errors import NotApplicableError
from epidelay._integrate.start import constant_values, needs_endemic
from epidelay._model.model import Model


def noisy_constants(model: Model) -> Floats:
    """As `constant_values`, but a missing endemic state is laid at the door of the noise that needs it."""
    try:
        return constant_values(model, noise=True)
    except NotApplicableError:
        if needs_endemic(model):
            raise
        raise NotApplicableError(
            "The [noise] table uses endemic(), but the model has no endemic equilibrium at these parameter "
            "values. Change the parameters, or write noise that does not use it, such as "
            f'{model.states[0]} = "sigma*{model.states[0]}". Studies without noise are not affected.'
        ) from None
