"""A system's data as the arrays that kernels take."""
