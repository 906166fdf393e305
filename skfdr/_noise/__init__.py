"""What is learnt across features: variances, trend, levels, factors, the baseline."""
