"""Names as words, without case, accents or punctuation."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae"})


@lru_cache(4096)
def words(text: str) -> tuple[str, ...]:
    """`DuréeTrajet (min)` as `duree, trajet, min`."""
    if not text.isascii():
        text = "".join(
            char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char)
        )
    return tuple(re.findall(r"[^\W_]+", _JOINT.sub(" ", text).casefold().translate(_PLAIN_LETTERS)))


def squeeze(text: str) -> str:
    """A name's words, run together."""
    return "".join(words(text))


def lookup(synonyms: Mapping[str, str]) -> dict[str, str]:
    """From each squeezed synonym to the name that it stands for."""
    return {word: name for name, others in synonyms.items() for word in (name, *others.split())}


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())
