"""Explain why a well-formed case has no feasible schedule."""
