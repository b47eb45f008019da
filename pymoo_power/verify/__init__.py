"""The audit, lower bounds and bus prices. Only the Lagrangian bound runs on kernels."""

from .auditing import audit
from .bounds import Bound, lower_bound
from .prices import bus_prices
from .report import Report, Violation

__all__ = ["Bound", "Report", "Violation", "audit", "bus_prices", "lower_bound"]
