"""Load a case together with what is said of it."""

import warnings

from pymoo_power import load_case


def load_with_remarks(path):
    """The system, and its warnings as lines of text."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        system = load_case(path)
    return system, "\n".join(str(remark.message) for remark in said)
