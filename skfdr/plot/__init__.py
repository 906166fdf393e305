"""Pictures of fitted selectors. Drawing needs matplotlib.

Make a display with ``from_estimator``; it keeps the plotted numbers as attributes.
A *discovery* is a feature whose error measure is at most the selector's ``alpha``,
whatever ``min_features`` and ``max_features`` are. Constant features and missing
p-values are not tests, and are left out.
"""

from skfdr.plot._discoveries import DiscoveriesDisplay
from skfdr.plot._ebs import EBSDisplay
from skfdr.plot._false_bound import FalseBoundDisplay
from skfdr.plot._heatmap import HeatmapDisplay
from skfdr.plot._hypothesis_weights import HypothesisWeightsDisplay
from skfdr.plot._local_fdr import LocalFDRDisplay, LocalFDRPowerDisplay
from skfdr.plot._ma import MADisplay
from skfdr.plot._pi0 import Pi0Display, PValueHistogramDisplay
from skfdr.plot._sam import SAMDisplay
from skfdr.plot._step_up import StepUpDisplay
from skfdr.plot._volcano import VolcanoDisplay

__all__ = [
    "DiscoveriesDisplay",
    "EBSDisplay",
    "FalseBoundDisplay",
    "HeatmapDisplay",
    "HypothesisWeightsDisplay",
    "LocalFDRDisplay",
    "LocalFDRPowerDisplay",
    "MADisplay",
    "PValueHistogramDisplay",
    "Pi0Display",
    "SAMDisplay",
    "StepUpDisplay",
    "VolcanoDisplay",
]
