"""Random numbers that are a pure function of seed, purpose and key, so no rank count shows."""

import hashlib

import numpy as np

from evsched_mpi.support.arrays import ranges_from


def uniform(seed: int, purpose: str, keys: np.ndarray) -> np.ndarray:
    """One number in [0, 1) for each integer key."""
    return (random_bits(seed, purpose, keys) >> np.uint64(11)) * 2.0**-53


def random_bits(seed: int, purpose: str, keys: np.ndarray) -> np.ndarray:
    digest = hashlib.sha256(f"{seed} {purpose}".encode()).digest()
    stream = np.uint64(int.from_bytes(digest[:8], "little"))
    return _mix(_mix(keys.astype(np.uint64)) + stream)


def triangular(draws: np.ndarray, low: float, mode: float, high: float) -> np.ndarray:
    """Turn uniform draws into triangular ones."""
    width = high - low
    rising = low + np.sqrt(draws * width * (mode - low))
    falling = high - np.sqrt((1 - draws) * width * (high - mode))
    return np.where(draws * width < mode - low, rising, falling)


def keys_of(ids: np.ndarray) -> np.ndarray:
    """An integer key for each id, be it a number or text."""
    if ids.dtype.kind != "U":
        return ids
    keys = np.zeros(len(ids), np.uint64)
    for letters in np.ascontiguousarray(ids).view(np.uint32).reshape(len(ids), ids.itemsize // 4).T:
        keys = np.where(letters > 0, _mix(keys + letters), keys)  # Padding must not count.
    return keys


def numbered(keys: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Keys for the first `counts[i]` things that belong to each `keys[i]`, end to end."""
    number = ranges_from(0, counts).astype(np.uint64)
    return np.repeat(_mix(keys.astype(np.uint64)), counts) + number


def weighted(draws: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Turn uniform draws into numbers whose whole part is `i` in proportion to `weights[i]`."""
    below = np.concatenate([[0], np.cumsum(weights)])
    target = draws * below[-1]
    whole = np.searchsorted(below[:-1], target, side="right") - 1
    return whole + np.minimum((target - below[whole]) / weights[whole], 1 - 1e-9)


def _mix(bits: np.ndarray) -> np.ndarray:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits ^= bits >> np.uint64(30)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bits
