"""A learnt model that stands in for a costly one, and what each analysis wants of it."""

from alphacut.methods.surrogate.goal import POOR_FIT, Assessment, Goal, SurrogateOptions
from alphacut.methods.surrogate.observer import Observer

__all__ = ["POOR_FIT", "Assessment", "Goal", "Observer", "SurrogateOptions"]
