"""`python -m pymoo_power` is the command `pymoo-power`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
