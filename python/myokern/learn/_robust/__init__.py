"""`RobustClassifier` and its parts."""

from .classifier import RobustClassifier as RobustClassifier
