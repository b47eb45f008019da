"""Each unit's best schedule under prices on balance and capacity, for the price search and the Lagrangian bound."""
