"""A series gets its name or its code, and never its unit alone."""

import re
from collections import Counter
from collections.abc import Sequence

from svm_zoo.data.reading.numerals import is_number


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


_CODE = _words("id|cdid|idbank|codes?|key|mnemonic|ticker|identifier|vector")
_NAME = _words("title|names?|description|series|label|libellé|titel|variable|indicator")
_ATTRIBUTE = _words(
    "(?:pre)?units?|uom|unités?|einheit|unidad|scalar|scale|multiplier|currency|decimals|base|"
    "freq|frequency|fréquence|frequenz|periodicity|type|adjustment|source|quelle|notes?|remarks?|"
    "comments?|kommentar|footnotes?|updated?|release|published|publication|prefix"
)
_DATE = _words("date")
_FLAGS = _words("flags?|status|symbols?|footnotes?|notes?|comments?|conf|qualifier|pre.break")
_UNIT = re.compile(
    r"[(\[]?(?:[%‰$£€¥].*|.*\d\s*=\s*10*\b.*|index(?: numbers?)?|per ?cent(?:age)?\b.*|number|"
    r"(?:'?000s?|thousands?|millions?|billions?|mn|bn)\b.*|persons|dollars|points|ratio)[)\]]?",
    re.IGNORECASE,
)


def is_code(key: str) -> bool:
    return bool(_CODE.search(key)) and not is_attribute(key)


def is_name(key: str) -> bool:
    return bool(_NAME.search(key)) and not is_attribute(key)


def is_attribute(key: str) -> bool:
    """Whether a row or column with this key tells of a series, and does not name it."""
    return bool(_ATTRIBUTE.search(key)) and not _DATE.search(key)


def is_flags(key: str) -> bool:
    """Whether it tells of single values."""
    return bool(_FLAGS.search(key))


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))


def from_labels(keys: Sequence[str], labels: Sequence[Sequence[str]]) -> list[str]:
    """Each series' name, from the fewest of its labels that tell it from the others."""
    columns = list(zip(*labels, strict=True))

    def is_minor(i: int) -> bool:
        filled = [x for x in columns[i] if x]
        return is_attribute(keys[i]) or all(map(is_number, filled)) or all(map(is_unit, filled))

    major = [i for i in range(len(keys)) if not is_minor(i)]
    chosen: list[int] = []
    for i in *major, *(i for i in range(len(keys)) if i not in major):
        if _count(labels, [*chosen, i]) > _count(labels, chosen):
            chosen.append(i)
    if not set(chosen) & set(major):
        named = [i for i in major if is_name(keys[i]) or is_code(keys[i])]
        chosen = (named[:1] or major[-1:]) + chosen
    names = [", ".join(filter(None, (row[i] for i in chosen))) or "series" for row in labels]
    repeats = Counter(names)
    seen = Counter[str]()
    for at, name in enumerate(names):
        seen[name] += 1
        names[at] += f" ({seen[name]})" if repeats[name] > 1 else ""
    return names


def _count(labels: Sequence[Sequence[str]], columns: list[int]) -> int:
    return len({tuple(row[i] for i in columns) for row in labels})
