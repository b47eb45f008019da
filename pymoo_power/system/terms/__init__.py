"""Users' own costs, constraints and objectives, and their linear forms."""
