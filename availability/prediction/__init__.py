"""RAIM prediction: outages at airports and along routes, held to a rule on their length."""

from ...grids.routes import load_route
from ...grids.routes.route import Route, Waypoint
from .predictor import Predictor
from .result import Prediction

__all__ = ["Prediction", "Predictor", "Route", "Waypoint", "load_route"]
