"""JSON text as Python's values, with every number a float."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from ...system import Fault, InputError
from ..tables.limits import MAX_NESTING


def parsed_json(text: str, label: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise ValueError(f"the key {Counter(key for key, _ in pairs).most_common(1)[0][0]} appears twice")
        return members

    codes = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode(errors="replace"), dtype=np.uint8)
    brackets = codes[np.isin(codes, list(b"[]{}"))]
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MAX_NESTING:
        raise InputError(Fault(f"is nested deeper than the limit of {MAX_NESTING} levels", label))
    try:
        return json.loads(text, parse_int=float, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"is not valid JSON: {error.msg} at line {error.lineno}", label)) from None
    except ValueError as error:
        raise InputError(Fault(str(error), label)) from None
