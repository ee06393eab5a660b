"""All that bends numba: its cache, and the intrinsics and containers that kernels lack."""
