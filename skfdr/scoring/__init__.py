"""Per-feature statistics."""

from skfdr.scoring._odp_statistic import odp_statistic

__all__ = ["odp_statistic"]
