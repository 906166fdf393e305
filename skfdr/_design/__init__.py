"""The question: from y, covariates, blocks and units to two nested linear models."""
