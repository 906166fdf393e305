"""Missing values as evidence of a lower value."""
