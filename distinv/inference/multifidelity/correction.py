"""The model error as the search infers it, about its best mode."""

from dataclasses import replace

import numpy as np

from distinv.inference.likelihood.components import Component
from distinv.inference.likelihood.observations import Observations
from distinv.inference.model_error.estimator import ErrorEstimator
from distinv.inference.model_error.fit import ErrorFit
from distinv.inference.multifidelity.descent import Candidates
from distinv.inference.multifidelity.models import CountedModel


def fit_at_leader(
    estimator: ErrorEstimator, cheap: CountedModel, modes: Candidates, draw_in: int | None
) -> ErrorFit:
    """Fit the error with the model linearised at the best mode, so the parameters integrate out."""
    observations, leader = cheap.task.observations, modes[:1]
    predictions = observations.values - observations.colour(leader.residuals)
    if draw_in is not None:
        estimator.move(draw_in, cheap.coordinates(leader.points), predictions)
    stiffness = np.diag(leader.curvature[0])
    (jacobian,) = cheap.jacobians(leader.points, cheap(leader.points), stiffness)
    slopes = -observations.colour(jacobian)
    return estimator.fit(Component("signal", slopes, predictions[0] - leader.points[0] @ slopes))


def reweighed(models: list[CountedModel], modes: Candidates, new: Observations) -> Candidates:
    """Give the models, the cheap one first, other noise. The modes follow, but for curvature."""
    old = models[0].task.observations
    for model in models:
        model.task = replace(model.task, observations=new)
    residuals = new.residuals(old.values - old.colour(modes.residuals))
    return replace(modes, residuals=residuals, offsets=new.whiten(old.colour(modes.offsets)))
