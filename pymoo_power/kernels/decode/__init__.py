"""From genes to a feasible schedule and its score."""
