"""A schedule, with its costs and its power flow."""
