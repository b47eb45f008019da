"""The search of a commitment that several scenarios share."""
