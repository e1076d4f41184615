from .availability import Study as Study
from .availability import open_result as open_result
from .availability.prediction import Predictor as Predictor

__version__: str
"""The installed release, such as "0.3.0"."""
