"""Compiled code: arrays in, arrays out. No kernel allocates; callers pass the scratch space."""
