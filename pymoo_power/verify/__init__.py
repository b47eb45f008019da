"""Proof that shares nothing with the kernels: the audit and lower bounds."""

from .auditing import audit
from .bounds import Bound, lower_bound
from .report import Report, Violation

__all__ = ["Bound", "Report", "Violation", "audit", "lower_bound"]
