"""Which field or layer a parameter most likely wants. Where two are as likely, none is guessed."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import QgsFeatureRequest

from ..algorithms.kit.compat import plain

_PEOPLE = "population pop personyears pyears people persons bevolkerung einwohner poblacion populacao births trials"
_PERIODS = "date period t time year month week jahr ano annee"
_WORDS = {
    "ID_FIELD": "id geoid fips code key gss nuts ags insee ibge codigo name",
    "CASES": "cases observed obs deaths counts count events falle casos cas obitos deces case o",
    "EXPECTED": f"expected exp erwartet esperados attendus e exposure {_PEOPLE}",
    "POPULATION": _PEOPLE,
    "TIME": _PERIODS,
    "PERIOD": _PERIODS,
    "DURATION": "time days months years followup survival duration",
    "EVENT": "event died dead death status",
    "AGE": "age agegroup alter edad idade",
    "STRATA": "age agegroup alter edad idade sex gender race ethnicity geschlecht sexo sexe",
    "SE": "se stderr",
    "MARGIN": "moe margin",
    "MARK": "mark type species class",
    "FIELD": "value response estimate outcome cases observed case",
}
_ONLY_ALONE = {"t", "o", "e"}
_DERIVED = {"rate", "ratio", "per", "pct", "percent", "share", "fraction", "density", "log", "lo", "hi", "sd"}
_NO_MEASUREMENTS = {"x", "y", "lon", "lat", "long", "longitude", "latitude", "easting", "northing", "objectid", "gid"}
_OUTLINES = {"area", "window", "mask", "border", "boundary", "outline"}
_SAMPLE, _MOST_CHECKED = 200, 200_000


def _words(name: str) -> list[str]:
    """
    >>> _words("obsFälle_2020")
    ['obs', 'falle', '2020']
    """
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", letters).lower())


def _names(layer: Any) -> list[str]:
    return [name for name in layer.fields().names() if name.lower() not in ("fid", "ogc_fid")]


def _rank(name: str, kind: str) -> tuple[int, bool] | None:
    """The earliest word of the kind that the name has, and whether it has more than that."""
    words, known = _words(name), _WORDS.get(kind, "").split()
    is_other = kind in ("CASES", "FIELD") and {"expected", "exp"} & set(words)
    if "".join(words) in known:
        return known.index("".join(words)), False
    found = [known.index(word) for word in words if word in known and word not in _ONLY_ALONE]
    return (min(found), True) if found and not is_other and not _DERIVED & set(words) else None


def _best(names: Iterable[str], kind: str) -> list[str]:
    ranks = {name: rank for name in names if (rank := _rank(name, kind))}
    return [name for name, rank in ranks.items() if rank == min(ranks.values())]


def _alone(names: Sequence[Any]) -> Any:
    return names[0] if len(names) == 1 else None


def sample_of(layer: Any, name: str) -> list[float]:
    """The first few numbers of a field; none if it mostly holds other things."""
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(_SAMPLE)
    cells = [str(cell).strip() for each in layer.getFeatures(request) if (cell := plain(each[name])) not in (None, "")]
    numbers = [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"-?\d*[.,]?\d+(e[-+]?\d+)?", cell)]
    return numbers if 2 * len(numbers) > len(cells) else []


def is_count(name: str) -> bool:
    return _rank(name, "CASES") is not None


def likely_field(layer: Any, kind: str) -> str | None:
    """`kind` is the name of a parameter. A measurement is, failing a telling name, the first number that can be one."""
    if (best := _best(_names(layer), kind)) or kind not in ("FIELD", "MARK"):
        return _alone(best)
    others = ("ID_FIELD", "TIME", "EXPECTED", "SE", "MARGIN")
    free = (
        n for n in _names(layer) if n.lower() not in _NO_MEASUREMENTS and not any(_rank(n, each) for each in others)
    )
    return next((name for name in free if len(set(sample_of(layer, name))) > 1), None)


def likely_fields(layer: Any, kind: str, partners: Sequence[str] = ()) -> list[str]:
    """Expected cases are paired with their `partners` by the rest of their names, so that none gets another's."""
    if kind == "STRATA":  # One field for age, one for sex, and so on.
        ranks = {rank[0] for name in _names(layer) if (rank := _rank(name, kind))}
        groups = ([n for n in _names(layer) if (_rank(n, kind) or [-1])[0] == rank] for rank in sorted(ranks))
        return [group[0] for group in groups]
    found = [name for name in _names(layer) if _rank(name, kind)]
    if kind != "EXPECTED":
        return found

    def rest(name: str) -> set[str]:
        return set(_words(name)) - {*_WORDS["CASES"].split(), *_WORDS["EXPECTED"].split()}

    paired = [_alone(_best((name for name in found if rest(name) == rest(each)), kind)) for each in partners]
    return paired if all(paired) else _best((name for name in found if not rest(name)), kind)[:1]


def likely_id(layer: Any, table: Any = None) -> str | None:
    """A field without blanks or repeats: one that the table has too, or else one that is named like an id."""
    shared = [name for name in _names(layer) if table is not None and table.fields().lookupField(name) >= 0]
    ranks = {name: _rank(name, "ID_FIELD") for name in _names(layer)}
    named = sorted((name for name in ranks if ranks[name]), key=lambda name: ranks[name] or ())
    for name in sorted(dict.fromkeys([*named, *shared]), key=lambda name: name not in shared):
        if layer.featureCount() <= _MOST_CHECKED:
            values = {plain(value) for value in layer.uniqueValues(layer.fields().lookupField(name))}
            if len(values - {None, ""}) == layer.featureCount():
                return name
    return None


def likely_outline(layer: Any, polygons: Iterable[Any]) -> Any:
    """A layer named like it, with a word such as "window". Of several, the one from the nearest folder."""
    own = _words(layer.name())
    found = [each for each in polygons if _words(each.name())[:-1] == own and _OUTLINES & set(_words(each.name())[-1:])]
    return max(found, key=lambda each: len(os.path.commonprefix([each.source(), layer.source()])), default=None)


def likely_partner(layer: Any, candidates: Sequence[Any], otherwise: Any) -> Any:
    """The table of some areas, or the areas of a table: the only one, or the one whose name starts most alike."""
    alike = [len(os.path.commonprefix([each.name().lower(), layer.name().lower()])) for each in candidates]
    best = [each for each, length in zip(candidates, alike) if length == max(alike)]
    return best[0] if len(best) == 1 else otherwise
