"""Random numbers for kernels: a SplitMix64 stream, whose seed comes from pymoo's `random_state`."""

import math

import numpy as np

from .jit import small


def stream(seed: int) -> np.ndarray:
    return np.array([seed], dtype=np.uint64)


@small
def uniform(state: np.ndarray) -> float:
    """From 0 up to, but not including, 1."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@small
def below(state: np.ndarray, count: int) -> int:
    return int(uniform(state) * count)


@small
def allowance(state: np.ndarray, temperature: float) -> float:
    """The most that a move may add to the objective and still be accepted (the Metropolis rule)."""
    return -temperature * math.log(1.0 - uniform(state))
