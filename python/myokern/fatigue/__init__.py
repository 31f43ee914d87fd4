"""Muscle fatigue: the course of the spectrum and the amplitude, and conduction velocity.

docs/fatigue.md gives the formulas. Times and windows are in seconds.
"""

from .._base.names import publish as _publish
from ._course import MEASURES, Course, course
from ._trend import Trend
from ._velocity import Velocity, conduction_velocity

__all__ = ["MEASURES", "Course", "Trend", "Velocity", "conduction_velocity", "course"]
_publish(globals())
