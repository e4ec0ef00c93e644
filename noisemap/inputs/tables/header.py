"""Finding the header among a sheet's first rows, and what its cells name."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from noisemap.inputs.tables.numbers import is_unit

SEARCHED_ROWS = 200

_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


def name_key(text: str) -> str:
    """Return what is left of a name without its case, width, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def unit_in(cell: str) -> str | None:
    """Return the unit in a cell such as "km/h" or "[dB]"."""
    text = unicodedata.normalize("NFKC", cell).strip()
    match = _BRACKETED.fullmatch(text)
    text = match[2] if match and not match[1] else text
    return text if is_unit(text) else None


class Vocabulary:
    """The column names that a caller knows, and other spellings of them."""

    def __init__(self, columns: Collection[str], aliases: Mapping[str, str]) -> None:
        self.columns = list(dict.fromkeys([*columns, *aliases.values()]))
        self._names = {name_key(alias): name for alias, name in aliases.items()} | {name_key(n): n for n in columns}

    def look_up(self, cell: str) -> tuple[str | None, str]:
        """Return the known name that a header cell spells, and the unit that follows it in brackets."""
        name, match = self._names.get(name_key(cell)), _BRACKETED.fullmatch(unicodedata.normalize("NFKC", cell).strip())
        if match and is_unit(match[2]):
            return name or self._names.get(name_key(match[1])), match[2]
        return name, ""

    def find_header(self, rows: Sequence[Sequence[str]]) -> tuple[tuple[int, int], int]:
        """Return the best row's score (known names, filled cells) and its index. Of equals, the first wins."""
        known = [len({self.look_up(cell)[0] for cell in row} - {None}) for row in rows]
        if not any(known):
            return (0, 0), 0
        index = known.index(max(known))
        return (known[index], sum(bool(cell.strip()) for cell in rows[index])), index
