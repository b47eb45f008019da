"""The steps of the repair that are arranged in Python, around the compiled decoders."""
