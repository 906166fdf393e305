"""Sizes far above those of real studies, which are refused before anything is built."""

MAX_COLUMNS = 1000
MAX_CONTRASTS = 1000
MAX_RESAMPLES = 10_000_000
# FDPSelector keeps some hundreds of numbers from each.
MAX_KEPT_RESAMPLES = 100_000


def check_model_size(n_columns: int, source: str = "y and the covariates") -> None:
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"The model would have {n_columns:,} columns for {source}, and the limit "
            f"is {MAX_COLUMNS:,}. Each label takes a column, so check that these are "
            "not sample names, or a quantity that is read as labels. Subjects go in "
            "subjects=, which has no limit."
        )
