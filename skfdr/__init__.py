"""scikit-learn feature selectors that control false discoveries."""

# It comes before the imports, as a fit records it.
__version__ = "0.5.0.dev0"

from skfdr.preprocessing import (
    CountNormalizer,
    FeatureAligner,
    IntensityNormalizer,
    SetAggregator,
)
from skfdr.selectors._bh import BHSelector
from skfdr.selectors._bum import BUMSelector
from skfdr.selectors._contrasts import ContrastSelector
from skfdr.selectors._ebs import EBSScreener
from skfdr.selectors._evidence_scaler import EvidenceScaler
from skfdr.selectors._fdp import FDPSelector
from skfdr.selectors._local_fdr import LocalFDR
from skfdr.selectors._odp import ODPSelector
from skfdr.selectors._panel import PanelSelector
from skfdr.selectors._qvalue import QValueEstimator
from skfdr.selectors._sam import SAMSelector
from skfdr.selectors._westfall_young import WestfallYoungSelector

__all__ = [
    "BHSelector",
    "BUMSelector",
    "ContrastSelector",
    "CountNormalizer",
    "EBSScreener",
    "EvidenceScaler",
    "FDPSelector",
    "FeatureAligner",
    "IntensityNormalizer",
    "LocalFDR",
    "ODPSelector",
    "PanelSelector",
    "QValueEstimator",
    "SAMSelector",
    "SetAggregator",
    "WestfallYoungSelector",
]
