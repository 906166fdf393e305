"""From a fitted selector to a paper: its tables, and the paragraph of its methods."""
