"""One run of one algorithm, from a case to an audited result."""
