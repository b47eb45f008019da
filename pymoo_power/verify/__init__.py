"""Proof that shares nothing with the kernels: the audit and lower bounds."""

from .auditing import audit
from .report import Report, Violation

__all__ = ["Report", "Violation", "audit"]
