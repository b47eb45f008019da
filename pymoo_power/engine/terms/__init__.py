"""Objectives and constraints, users' own too, as prices by unit and period."""
