"""The inner loops of Memetic's local searches."""
