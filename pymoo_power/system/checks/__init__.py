"""Find what is malformed in a system's tables."""
