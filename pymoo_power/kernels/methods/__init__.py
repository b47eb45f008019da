"""The inner loops of the papers' methods."""
