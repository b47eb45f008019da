"""Compiled code: arrays in, arrays out. Nothing here allocates; callers pass the scratch space."""
