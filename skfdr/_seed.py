"""From ``random_state`` to independent, repeatable streams of random numbers."""

import secrets
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

RandomStateLike = int | np.random.Generator | np.random.RandomState | None

# Part of what a seed means: changing it changes every seeded result.
BATCH_SIZE = 50


def draw_seed(random_state: RandomStateLike) -> int:
    """One integer that fixes all of a fit's randomness."""
    if random_state is None:
        return secrets.randbits(64)
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(8), "little")
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return int(random_state)
    raise ValueError(
        "random_state must be an integer of at least 0, a Generator, a RandomState or "
        f"None; got {random_state!r}."
    )


def as_generator(random_state: RandomStateLike) -> np.random.Generator:
    """A stream for simulated data; None draws fresh entropy, not the global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31 - 1, size=4))
    return np.random.default_rng(random_state)


def batch_generator(seed: int, batch: int) -> np.random.Generator:
    """Each batch has its own stream, so any worker can draw it in any order."""
    # The key sets it apart from default_rng(seed), which may have simulated the data.
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(batch, 0xFD)))


def batches(seed: int, n_resamples: int) -> Iterator[tuple[np.random.Generator, int]]:
    """Each batch's stream and number of resamples."""
    for batch, start in enumerate(range(0, n_resamples, BATCH_SIZE)):
        yield batch_generator(seed, batch), min(BATCH_SIZE, n_resamples - start)


@lru_cache(8)
def arbitrary_columns(n_rows: int, n_columns: int) -> np.ndarray:
    """Numbers in (-1, 1) without a pattern, and the same in every fit."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(0xA5,)))
    columns = rng.uniform(-1, 1, (n_columns, n_rows)).T
    columns.flags.writeable = False
    return columns
