"""RAIM prediction: outages at airports and along routes, held to a rule on their length."""

from .predictor import Predictor
from .readers import load_route
from .result import Prediction
from .route import Route, Waypoint

__all__ = ["Prediction", "Predictor", "Route", "Waypoint", "load_route"]
