"""The steps of a fit that every selector shares."""
