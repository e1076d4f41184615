"""RAIM prediction: outages at airports and along routes, held to a rule on their length."""

from .predictor import Predictor
from .result import Prediction
from .route import Route, Waypoint, load_route

__all__ = ["Prediction", "Predictor", "Route", "Waypoint", "load_route"]
