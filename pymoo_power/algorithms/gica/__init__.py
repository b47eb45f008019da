"""Priority list, genetic algorithm and imperialist competition (Abdolhoseyni Saber and Salimi)."""

from .algorithm import GICA

__all__ = ["GICA"]
