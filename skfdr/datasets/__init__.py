"""Real expression data, gene sets, and simulated studies whose truth is known."""

from skfdr.datasets._counts import make_counts
from skfdr.datasets._gmt import read_gmt
from skfdr.datasets._golub import load_golub
from skfdr.datasets._normal_studies import (
    make_datta,
    make_nguyen,
    make_storey_tibshirani,
)
from skfdr.datasets._odp_scenarios import make_odp_scenario

__all__ = [
    "load_golub",
    "make_counts",
    "make_datta",
    "make_nguyen",
    "make_odp_scenario",
    "make_storey_tibshirani",
    "read_gmt",
]
