"""Serial numba kernels. They import NumPy and numba only, and trust their arguments."""
