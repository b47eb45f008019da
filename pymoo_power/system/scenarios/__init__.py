"""What may happen in place of the forecast: the table of scenarios, how to make and reduce it, and risk."""
