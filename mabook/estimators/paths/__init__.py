"""Estimators that count paths: one fit, and two searches over it, for two stages and anywhere."""

from .anywhere import PathsEstimate, WidebandEstimate, estimate_paths, estimate_wideband
from .likelihood import MLEstimate, estimate_ml, refine_channel, refine_directions

__all__ = [
    "MLEstimate",
    "PathsEstimate",
    "WidebandEstimate",
    "estimate_ml",
    "estimate_paths",
    "estimate_wideband",
    "refine_channel",
    "refine_directions",
]
