"""What kind of place a `use` names."""

import re
import unicodedata
from functools import cache

from noisemap.catalogues import load

HOME, CARE_HOME, SCHOOL, HOSPITAL, PARK = "home", "care_home", "school", "hospital", "park"
SCHOOL_OR_HOSPITAL, UNKNOWN, OTHER = "school_or_hospital", "unknown", "other"
UNKNOWN_WORDS = ("", "yes", "unknown", "不明", "461")

_NOT_SENSITIVE = re.compile("|".join(load("uses")["not_sensitive"]))
_KINDS = {kind: re.compile("|".join(patterns)) for kind, patterns in load("uses")["kinds"].items()}
KINDS = (*_KINDS, UNKNOWN, OTHER)


@cache
def kinds_of(use: str) -> tuple[str, ...]:
    """Return every kind that the text names, the most telling one first."""
    text = unicodedata.normalize("NFKC", use).casefold().replace("_", " ").replace("-", " ").strip()
    if text in UNKNOWN_WORDS:
        return (UNKNOWN,)
    kinds = []
    for part in re.split("[;,/+&、・]| and | with ", _NOT_SENSITIVE.sub("", text)):
        fitting = [kind for kind, pattern in _KINDS.items() if pattern.search(part.strip())]
        # A school's dormitory is lived in, but a guest house is not.
        kinds += fitting[:1] + [HOME] * (HOME in fitting and fitting[0] != "hotel")
    return tuple(kind for kind in _KINDS if kind in kinds) or (OTHER,)
