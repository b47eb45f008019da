"""The five papers' studies, run again in each paper's own form, with a verdict on each claim."""

from .reproduction import PAPERS, reproduce
from .results import Reproduction

__all__ = ["PAPERS", "Reproduction", "reproduce"]
