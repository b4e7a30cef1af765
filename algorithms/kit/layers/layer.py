"""A vector layer, read once into memory."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsRectangle,
    QgsWkbTypes,
)

from ....sampler.arrays import Array
from ....sampler.errors import InputError, counted, first_few, name_rows
from ....sampler.graphs.neighbours import centroids
from ....sampler.screening.places import find_strays
from ....sampler.screening.values import screen_values
from ....sampler.shapes import Shapes
from ..compat import make_field, plain
from ..run import Run
from ..tables.headers import REOPEN, find_field, is_garbled, why_missing
from ..tables.numbers import is_missing, read_numbers, tidy
from ..tables.sheet import Sheet
from ..tables.symbols import DASHES, without_flag
from ..tables.textfile import TextFile
from .codes import Codes
from .geometry import POLYGON, is_known, to_wkb
from .ids import Match, RowNames, as_label, as_labels, match_ids, unique_ids
from .sources import table_file

_COUNTS = ("CASES", "TABLE_CASES", "POPULATION")


class Layer:
    """Row `i` is `features[i]`, known to the user as `ids[i]`. An `id_field` must be unique.

    `joined` may hold a table and its row for each feature, or -1. Its fields then come before the layer's own.
    The fields in `whole` hold people or cases, as do those that are chosen as such.
    """

    joined: tuple[Layer, Array] | None = None
    sheet: Sheet | None = None
    whole: Collection[str] = ()
    ids: Sequence[str]

    def __init__(self, run: Run, parameter: str = "INPUT", id_field: str = "", may_be_empty: bool = False) -> None:
        source = run.get("Source", parameter)
        if source is None:
            raise InputError(f'The layer for "{run.label(parameter)}" could not be opened.')
        self.run, self.name, self.id_field = run, source.sourceName(), id_field
        self.fields, self.crs, self.wkb_type = source.fields(), source.sourceCrs(), source.wkbType()
        # A weight or a variogram's parameter is no datum, so no code applies to it.
        self.codes = Codes([], set()) if parameter in ("NEIGHBOURS", "VARIOGRAM") else Codes.of(run)
        self.confirmed = set[str]()  # Fields whose rows were shown to add up to a total.
        self.features = []
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            run.progress.check()
            self.features.append(feature)
        self.file = TextFile(run, parameter)
        if parameter == "INPUT" and self.wkb_type == QgsWkbTypes.Type.NoGeometry and self._read_anew(parameter):
            self.file.uri = self.file.path = ""
        self.file.refuse_damage(self.name, self.features)
        if getattr(run.raw(parameter), "selectedFeaturesOnly", False):
            self.features.sort(key=lambda feature: feature.id())  # A selection's order changes from start to start.
        if not self.features and not may_be_empty:
            raise InputError(
                f'"{self.name}" has no features. If "Selected features only" is on, select some. '
                "If it is a table, check that it has rows below the column names."
            )
        numbers = [feature.id() for feature in self.features]
        self.id_values = self.column(id_field) if id_field else numbers
        self.ids = unique_ids(self.id_values, id_field, numbers)
        if parameter == "INPUT":
            run.input_ids = self.ids

    def _read_anew(self, parameter: str) -> bool:
        """Takes the rows from the file itself, if it is more than a plain table."""
        file = table_file(self.run, parameter)
        sheet = self.sheet = file.read(self.run) if file else None
        if sheet is None or (not sheet.notes and [name.strip() for name in self.fields.names()] == sheet.names):
            return False
        self.run.note(*sheet.notes)
        self.fields, self.features = sheet_fields(sheet), [QgsFeature(number) for number in range(1, len(sheet) + 1)]
        for feature, *cells in zip(self.features, *sheet.columns):
            feature.setAttributes(cells)
        return True

    def __len__(self) -> int:
        return len(self.features)

    def find(self, field: str) -> int:
        index = self.fields.lookupField(field)
        return index if index >= 0 else find_field(self.fields.names(), field)

    def index(self, field: str) -> int:
        index = self.find(field)
        if index < 0:
            names = [name.replace("\0", "") for name in self.fields.names()]  # A NUL would end the message.
            cause = why_missing(field, self.fields.names(), (feature.attributes() for feature in self.features[:20]))
            raise InputError(f'"{self.name}" has no field "{field}". It has {first_few(names, 20)}. {cause}'.strip())
        return index

    def column(self, field: str) -> list[Any]:
        index = self.index(field)
        return [plain(feature[index]) for feature in self.watched(self.features)]

    def watched(self, items: Iterable[Any]) -> Iterator[Any]:
        """The same items, with a look at Cancel now and then."""
        for number, item in enumerate(items):
            if not number % 4096:
                self.run.progress.check()
            yield item

    def is_joined(self, field: str) -> bool:
        if self.joined is None:
            return False
        return self.joined[0].find(field) >= 0 or self.find(field) < 0

    def values(self, field: str, as_typed: bool = False) -> list[Any]:
        """`as_typed` goes back to the text of a CSV file whose provider made numbers of it."""
        if self.joined is None or not self.is_joined(field):
            column = self.column(field)
            return (
                self.file.typed(self.fields.at(self.index(field)).name(), self.features, column) if as_typed else column
            )
        column = [*self.joined[0].values(field, as_typed), None]
        return [column[row] for row in self.joined[1]]

    def blank_rows(self) -> Array:
        rows = (map(plain, feature.attributes()) for feature in self.watched(self.features))
        return np.array([all(as_label(value) is None for value in row) for row in rows], dtype=bool)

    def keep(self, rows: Array) -> None:
        """Drop the rows outside a mask, before anything is derived from them."""
        self.features, self.id_values = (list(compress(each, rows)) for each in (self.features, self.id_values))
        self.ids = RowNames.kept(self.ids, rows)

    def numbers(self, field: str) -> Array:
        """NaN where a value is missing, or is a declared code."""
        return self.coded_numbers(field)[0]

    def coded_numbers(
        self, field: str, cells: Sequence[Any] | None = None, rows: Array | None = None
    ) -> tuple[Array, Array]:
        """The numbers, and a mask of the declared codes among them. Other `cells` of some `rows` may stand in."""
        cells = self.values(field, as_typed=True) if cells is None else cells
        ids = self.ids if rows is None or len(rows) == len(self) else [self.ids[row] for row in rows]
        cells = self._without_symbols(field, cells, ids)
        coded = self.codes.among_cells(cells)
        cells = [None if is_code else cell for cell, is_code in zip(cells, coded)] if coded.any() else cells
        values, notes = read_numbers(cells, field, ids, partial(self._decimal_in_doubt, field))
        coded |= self.codes.among_numbers(values)
        self.run.note(*notes)
        if coded.any():
            self.run.note(
                f'{counted(int(coded.sum()), "value")} of "{field}" taken as missing: {name_rows(coded, ids)}.'
            )
        return np.where(coded, np.nan, values), coded

    def _sheet_of(self, field: str) -> Sheet | None:
        return self.joined[0].sheet if self.joined and self.is_joined(field) else self.sheet

    def _decimal_in_doubt(self, field: str, mark: str, has_integers: bool) -> str:
        if self.run.offers("DECIMAL_MARK") and self.run.choice("DECIMAL_MARK"):
            return self.run.choice("DECIMAL_MARK")
        is_whole = field in self.whole or any(
            field in self.run.fields(name) for name in _COUNTS if self.run.offers(name)
        )
        sheet = self._sheet_of(field)
        return "" if sheet is None else sheet.decimal_in_doubt(mark, has_integers, is_whole)

    def _without_symbols(self, field: str, cells: Sequence[Any], ids: Sequence[str]) -> Sequence[Any]:
        """The cells without their flags, and with what a dash stands for."""
        texts = [cell for cell in dict.fromkeys(filter(str.__instancecheck__, cells)) if not cell.isdigit()]
        texts = [text for text in texts if tidy(text).casefold() not in self.codes.words]
        meant: dict[str, Any] = {text: value for text in texts if (value := without_flag(text)) != text}
        if meant:
            self.run.note(f'The flags in "{field}" are left out, as in {first_few(map(repr, meant), 3)}.')
        if dashes := [text for text in texts if tidy(text) in DASHES]:
            meaning = dash_meaning(self.run, self._sheet_of(field))
            if not meaning:
                place = name_rows(np.array([isinstance(cell, str) and cell in dashes for cell in cells]), ids)
                raise InputError(
                    f'Field "{field}" holds "{tidy(dashes[0])}" at {place}. Some publishers mean 0 by that, and others '
                    '"not known". Say which, under "A dash means" (DASH).'
                )
            meant |= dict.fromkeys(dashes, 0 if meaning == "zero" else "missing")
        return [meant.get(cell, cell) if isinstance(cell, str) else cell for cell in cells] if meant else cells

    def missing(self, field: str) -> Array:
        """A mask of the blanks and the declared codes in a field of any kind."""
        cells = self.values(field)
        numbers = np.array([cell if isinstance(cell, (int, float)) else np.nan for cell in cells], dtype=float)
        return (
            np.array(list(map(is_missing, cells))) | self.codes.among_cells(cells) | self.codes.among_numbers(numbers)
        )

    def screened(self, field: str) -> Array:
        """The numbers of a measured field, for a tool that takes no intervals."""
        values = self.numbers(field)
        self.run.find(*screen_values(field, values, self.ids))
        return values

    def labels(self, field: str, quietly: bool = False) -> Array:
        """`quietly` is for a field that the user has not chosen."""
        labels = as_labels(self.values(field))
        if not quietly and (garbled := [label for label in dict.fromkeys(labels) if label and is_garbled(label)]):
            self.run.warn(f'Field "{field}" seems to be read in the wrong encoding: {first_few(garbled, 3)}. {REOPEN}')
        return np.fromiter(labels, object, len(labels))

    def id_column(self, name: str) -> Any:
        """A field that can hold this layer's ids."""
        if not self.id_field:
            return make_field(name, int)
        field = self.fields.at(self.index(self.id_field))
        return type(field)(name, field.type(), field.typeName(), field.length(), field.precision())

    def match(self, values: Sequence[Any], owner: str) -> Match:
        """Find the rows that another layer's ids name. `owner` is that layer, for messages."""
        match = match_ids(self.ids, values)
        if match.unknown and (garbled := list(filter(is_garbled, [*match.unknown, *match.unused]))):
            raise InputError(
                f'Ids of "{owner}" and "{self.name}" do not match, because one of them was read in the wrong '
                f"encoding: {first_few(garbled, 4)}. {REOPEN}"
            )
        if match.respelt:
            pairs = first_few((f"{given} as {meant}" for given, meant in match.respelt), 3)
            how = f", {match.rule}" * bool(match.rule)
            self.run.note(
                f'Ids of "{owner}" are written differently from those of "{self.name}". Matched {pairs}{how}.'
            )
        if match.unknown and not (match.rows >= 0).any():
            key = f'field "{self.id_field}"' if self.id_field else "feature ids, since no id field is chosen"
            raise InputError(
                f'No id of "{owner}" ({first_few(match.unknown, 4)}) is among those of "{self.name}" '
                f"({first_few(self.ids, 4)}; {key}). Choose the id field that they share."
            )
        return match

    @property
    def is_polygons(self) -> bool:
        kind = QgsWkbTypes.geometryType(self.wkb_type)
        if kind != QgsWkbTypes.GeometryType.UnknownGeometry:
            return kind == POLYGON
        return any(feature.geometry().type() == POLYGON for feature in self.features)

    @cached_property
    def lonlat(self) -> bool:
        if not (is_known(self.crs) and self.crs.isGeographic()):
            return False
        boxes = (feature.geometry().boundingBox() for feature in self.features if not feature.geometry().isEmpty())
        beyond = np.array(list(map(_is_off_the_globe, boxes)), dtype=bool)
        if not beyond.any():
            return True
        if QgsWkbTypes.flatType(self.wkb_type) == QgsWkbTypes.Type.Point:
            # A few points with swapped axes or a code are strays, and say nothing about the CRS.
            xy = self.centres[np.isfinite(self.centres).all(axis=1)]
            if len(xy) == len(beyond) and find_strays(xy, True)[beyond].all():
                return True
        self.run.warn(
            f'The CRS of "{self.name}" is longitude and latitude, but its coordinates cannot be. '
            "They are taken as plane coordinates. Assign the right CRS to the layer."
        )
        return False

    @property
    def shapes(self) -> Shapes:
        """Valid shapely geometries, with None for a missing one."""
        return self._own_shapes[0]

    def shapes_in(self, crs: Any) -> Shapes:
        """A layer without a CRS is taken to be in the other's."""
        return self._valid_shapes(crs)[0]

    @cached_property
    def _own_shapes(self) -> tuple[Shapes, Array]:
        return self._valid_shapes(self.crs)

    def _valid_shapes(self, crs: Any) -> tuple[Shapes, Array]:
        """The shapes, and which of them had to be repaired."""
        moved = is_known(crs) and is_known(self.crs) and crs != self.crs
        transform = QgsCoordinateTransform(self.crs, crs, self.run.context.transformContext()) if moved else None
        shapes, repaired = [], np.zeros(len(self), dtype=bool)
        for row, feature in enumerate(self.features):
            self.run.progress.check()
            geometry = QgsGeometry(feature.geometry())
            if transform is not None and not geometry.isNull():
                try:
                    geometry.transform(transform)
                except QgsCsException:
                    raise InputError(
                        f'Id {self.ids[row]} of "{self.name}" cannot be brought into {crs.authid()}. Check its CRS.'
                    ) from None
            shape, repaired[row] = to_wkb(geometry)
            shapes.append(shape)
        if repaired.any():
            self.run.note(f'Invalid geometry of "{self.name}" was repaired for the analysis: {self.named(repaired)}.')
        return Shapes(shapes), repaired

    @cached_property
    def centres(self) -> Array:
        """NaN for a missing geometry. QGIS's own centroids are several times as quick as shapely 1.8's."""
        geometries = [feature.geometry() for feature in self.features]
        if QgsWkbTypes.flatType(self.wkb_type) == QgsWkbTypes.Type.Point:
            return _coordinates(geometries)
        centres = _coordinates(geometry.centroid() for geometry in geometries)
        shapes, repaired = self._own_shapes
        special = np.array([wkb is None for wkb in shapes.encoded], dtype=bool) | repaired | np.isnan(centres[:, 0])
        if self.lonlat:
            special |= [geometry.boundingBox().width() > 180 for geometry in geometries]
        centres[special] = centroids([shapes[row] for row in np.flatnonzero(special)], self.lonlat)
        return centres

    @property
    def has_z(self) -> bool:
        return bool(QgsWkbTypes.hasZ(self.wkb_type))

    @property
    def heights(self) -> Array:
        """The Z of each feature's first vertex, or NaN."""
        return np.array([feature.geometry().vertexAt(0).z() for feature in self.watched(self.features)], dtype=float)

    @cached_property
    def strays(self) -> Array:
        """A mask of the points that lie far from all others. A distant polygon is no slip of the pen."""
        return np.zeros(len(self), dtype=bool) if self.is_polygons else find_strays(self.centres, self.lonlat)

    def warn_of_missing_geometry(self, consequence: str) -> None:
        missing = ~np.isfinite(self.centres).all(axis=1)
        if missing.any():
            self.run.warn(f'"{self.name}" has no geometry at {self.named(missing)}. {consequence}')

    def named(self, rows: Array) -> str:
        return name_rows(rows, self.ids)


def dash_meaning(run: Run, sheet: Sheet | None) -> str:
    """What a dash is: "zero" or "missing", as DASH or else the file's totals have it; an empty text if neither says."""
    chosen = run.choice("DASH") if run.offers("DASH") else ""
    if chosen or sheet is None or not sheet.dash:
        return chosen
    meaning = "0" if sheet.dash == "zero" else "a value that is not known"
    run.note(f'The totals of "{sheet.name}" show that a dash stands for {meaning}.')
    return sheet.dash


def sheet_fields(sheet: Sheet) -> Any:
    """Text fields, but for the columns in which a workbook holds only numbers."""
    fields = QgsFields()
    for name, column in zip(sheet.names, sheet.columns):
        kinds = {type(cell) for cell in set(column)} - {type(None)}
        fields.append(make_field(name, int if kinds == {int} else float if kinds and kinds <= {int, float} else str))
    return fields


def _is_off_the_globe(box: QgsRectangle) -> bool:
    return bool(max(-box.xMinimum(), box.xMaximum()) >= 361 or max(-box.yMinimum(), box.yMaximum()) >= 91)


def _coordinates(points: Iterable[QgsGeometry]) -> Array:
    places = (None if point.isEmpty() else point.asPoint() for point in points)
    return np.array([(np.nan, np.nan) if xy is None else (xy.x(), xy.y()) for xy in places]).reshape(-1, 2)
