"""Memetic's local search, as a list of methods. All of it is internal; `operators.LocalSearch` offers it to others."""
