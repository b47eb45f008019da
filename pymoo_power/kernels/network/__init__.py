"""The relief of overloads, which follows a decoder where the system has a network."""
