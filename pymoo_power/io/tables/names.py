"""Match the way in which a file spells a unit to the unit's name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from ...system.reading.numerals import Cell, is_blank
from ...system.reading.vocabulary import split_measure
from ...system.tables import as_text

NUMBERED = re.compile(r"(\D*?)0*(\d{1,9})")
PREFIXES = ("", "pg", "p", "unit", "power")  # as in PCoal
GENERIC = frozenset({"", "p", "pg", "g", "u", "unit", "gen", "generator", "#", "unit#", "no."})


class Names:
    """Exact spelling first; then without case, spaces or a unit of measure; then P1 or Unit 1 for G1."""

    def __init__(self, names: Iterable[str]) -> None:
        self.all = [name for name in names if name]
        self._exact = set(self.all)
        keys = Counter(map(_key, self.all))
        self._loose = {_key(name): name for name in self.all if keys[_key(name)] == 1}
        parts = [NUMBERED.fullmatch(_key(name)) for name in self.all]
        numbers = {part[2]: name for part, name in zip(parts, self.all, strict=True) if part}
        one_series = len(numbers) == len(self.all) and len({part[1] for part in parts if part}) == 1
        self._numbered = numbers if one_series else {}

    def __contains__(self, name: str) -> bool:
        return name in self._exact

    def find(self, cell: Cell) -> str | None:
        if (text := as_text(cell)) in self._exact:
            return text
        for key in map(_key, (text, split_measure(text)[0])):
            for prefix in PREFIXES:
                if name := self._loose.get(key.removeprefix(prefix)):
                    return name
            if (part := NUMBERED.fullmatch(key)) and part[1] in GENERIC:
                return self._numbered.get(part[2])
        return None

    def spelt(self, cells: list[Cell], may_be_blank: bool = False) -> list[str]:
        """Each cell as the name that it means, or else as it stands. With `may_be_blank`, any other dash is empty."""
        found = {cell: self.find(cell) or as_text(cell) for cell in set(cells)}
        if may_be_blank:
            found |= {cell: "" for cell in found if is_blank(cell) and cell not in self._exact}
        return [found[cell] for cell in cells]


def _key(name: str) -> str:
    key = re.sub(r"[\s_\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFKC", name[:200]).casefold())
    return re.sub(r"^(\d+)[.,]0+$", r"\1", key)
