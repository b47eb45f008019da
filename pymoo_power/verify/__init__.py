"""The audit, lower bounds and marginal prices. Only the Lagrangian bound runs on kernels."""

from .auditing import audit
from .bounds import Bound, lower_bound
from .front_bounds import FrontBound, front_bound
from .prices import bus_prices, cap_prices, reserve_prices
from .report import Report, Violation

__all__ = [
    "Bound",
    "FrontBound",
    "Report",
    "Violation",
    "audit",
    "bus_prices",
    "cap_prices",
    "front_bound",
    "lower_bound",
    "reserve_prices",
]
