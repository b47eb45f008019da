"""The five papers' studies, run again in each paper's own form, with a verdict on each claim."""

from .reproduction import PAPERS, Reproduction, reproduce

__all__ = ["PAPERS", "Reproduction", "reproduce"]
