"""One small module for each feature of a power system: the columns and rows that it adds to the model."""
