"""Cut a horizon into windows that fit together."""
