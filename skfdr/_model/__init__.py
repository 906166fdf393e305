"""Each feature's fit to the two nested models, with its missing values."""
