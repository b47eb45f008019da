"""The steps that all searches of a commitment share."""
