"""Estimates across features: variances, trend, levels, factors and their mode."""
