"""Pure procedures: p-values, z-values or null statistics in, error rates out."""

from skfdr.procedures._adjust import adjust_pvalues
from skfdr.procedures._ebs import EBSResult, ebs
from skfdr.procedures._empirical import empirical_pvalues
from skfdr.procedures._hypothesis_weights import hypothesis_weights
from skfdr.procedures._local_fdr import local_fdr
from skfdr.procedures._local_fdr_result import LocalFDRResult
from skfdr.procedures._pi0 import estimate_pi0
from skfdr.procedures._qvalues import qvalues
from skfdr.procedures._region import FDREstimate, estimate_fdr
from skfdr.procedures._resampling_fdr import resampling_fdr

__all__ = [
    "EBSResult",
    "FDREstimate",
    "LocalFDRResult",
    "adjust_pvalues",
    "ebs",
    "empirical_pvalues",
    "estimate_fdr",
    "estimate_pi0",
    "hypothesis_weights",
    "local_fdr",
    "qvalues",
    "resampling_fdr",
]
