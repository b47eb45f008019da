"""The engine of a commitment that several scenarios share."""
