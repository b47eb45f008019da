"""Many runs of many algorithms: planned, carried out, stored and read back."""
