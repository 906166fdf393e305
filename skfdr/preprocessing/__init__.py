"""Transformers that go before a selector."""

from skfdr.preprocessing._count_normalizer import CountNormalizer
from skfdr.preprocessing._feature_aligner import FeatureAligner
from skfdr.preprocessing._set_aggregator import SetAggregator

__all__ = ["CountNormalizer", "FeatureAligner", "SetAggregator"]
