"""The search methods, one to a file. `portfolio.py` lists them."""
