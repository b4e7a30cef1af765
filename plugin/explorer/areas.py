"""The areas of a result layer, and their rows in a draws file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsFeatureRequest,
    QgsGeometry,
    QgsRectangle,
    QgsVectorLayerTemporalContext,
    QgsWkbTypes,
)

from ...algorithms.kit.compat import plain
from ...algorithms.kit.layers.ids import as_labels, match_ids
from ...algorithms.kit.outputs.results import Result
from ...sampler.areal.held import HeldDraws
from ...sampler.arrays import Array


class Areas:
    """Each array is shaped (area, frame). `features` has the feature ids, and `rows` the draws', or -1 for none."""

    def __init__(self, result: Result) -> None:
        self.result, (self.layer, _, self.subject) = result, result
        subject, labels = self.subject, list(self.subject.frames) or [""]
        chance = subject.exceedance.field if subject.exceedance else ""
        numeric = subject.value.field, subject.lower, subject.upper, subject.raw, chance
        ids, (keys, names, frames, *numbers) = self._read([subject.key, subject.label, subject.frame, *numeric])
        keys, position = (
            as_labels(keys if subject.key else names if subject.frame else ids),
            dict(zip(labels, range(len(labels)))),
        )
        self.keys = list(dict.fromkeys(keys))
        numbered = dict(zip(self.keys, range(len(self.keys))))
        area = np.array([numbered[key] for key in keys], dtype=int)
        frame = np.array([position.get(label or "", -1) for label in as_labels(frames)], dtype=int)

        def table(values: Iterable[Any], blank: float) -> Array:
            cells = np.full((len(self.keys), len(labels)), blank)
            cells[area[frame >= 0], frame[frame >= 0]] = np.array(list(values), dtype=cells.dtype)[frame >= 0]
            return cells

        named = dict(zip(keys, as_labels(names)))
        self.names = [named[key] or f"Feature {key}" for key in self.keys]
        self.area_of, self.features, self.rows = (
            dict(zip(ids, area.tolist())),
            table(ids, -1),
            table([-1] * len(ids), -1),
        )
        self.value, self.lower, self.upper, raw, self.chance = (table(map(_number, each), np.nan) for each in numbers)
        self.raw = raw * subject.raw_per
        self.draws: HeldDraws | None = None
        self._edges: Array | None = None

    def _read(self, fields: list[str]) -> tuple[list[int], list[list[Any]]]:
        """The feature ids in their order, and the columns. A field without a name is all None."""
        places = [self.layer.fields().lookupField(field) if field else -1 for field in fields]
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        request.setSubsetOfAttributes([place for place in places if place >= 0])
        rows = {each.id(): [*each.attributes(), None] for each in self.layer.getFeatures(request)}
        return sorted(rows), [[plain(rows[key][place]) for key in sorted(rows)] for place in places]

    def attach(self, draws: HeldDraws) -> bool:
        """Takes the draws, if they give the layer's values. Without ids, the order of the areas must agree."""
        fit, length = draws.fit, len(draws.fit.periods) or 1
        if self.subject.key:
            places = match_ids(fit.areas, self.keys).rows
        else:
            places = np.arange(len(self.keys)) if len(self.keys) == len(fit.areas) else np.full(len(self.keys), -1)
        frames = np.arange(self.features.shape[1])
        rows = np.where((places[:, None] >= 0) & (frames < length), places[:, None] * length + frames, -1)
        known, per = (rows >= 0) & np.isfinite(self.value), self.subject.draws_per
        if not known.any() or not draws.gives(
            rows[known], self.value[known] / per, (self.upper - self.lower)[known] / per
        ):
            return False
        self.draws, self.rows = draws, rows
        if not self.subject.raw:
            self.raw = np.where(rows >= 0, per * fit.outcome.raw[rows], np.nan)
        if (edges := fit.edges) is not None:
            area_at = np.full(len(fit.areas), -1)
            area_at[places[places >= 0]] = np.flatnonzero(places >= 0)
            self._edges = area_at[edges]
        return True

    def frame_at(self, span: Any) -> int | None:
        """The period that the temporal controller shows, if it plays."""
        properties = self.layer.temporalProperties()
        if not properties.isActive() or span.isInfinite() or not span.begin().isValid() or not len(self.keys):
            return None
        context, first = QgsVectorLayerTemporalContext(), self.features[0].tolist()
        context.setLayer(self.layer)
        shown, scope = QgsExpression(properties.createFilterString(context, span)), self.layer.createExpressionContext()
        for frame in reversed(range(len(first))):
            scope.setFeature(self.layer.getFeature(first[frame]))
            if shown.evaluate(scope):
                return frame
        return None

    def shape(self, area: int) -> Any:
        return self.layer.getFeature(int(self.features[area].max())).geometry()

    def at(self, point: Any, reach: float) -> int | None:
        """The area that holds a point, or else the nearest within reach."""
        place, around = QgsGeometry.fromPointXY(point), QgsRectangle(point, point).buffered(reach)
        distances = {area: shape.distance(place) for area, shape in self._within(around).items()}
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest is not None and distances[nearest] <= reach else None

    def neighbours(self, area: int) -> list[int]:
        """Those of the fit, or without its graph the polygons that touch."""
        if self._edges is not None:
            linked = self._edges[(self._edges == area).any(axis=1)]
            return sorted(set(linked.ravel().tolist()) - {area, -1})
        if self.layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry or (own := self.shape(area)).isEmpty():
            return []
        return [
            other for other, shape in self._within(own.boundingBox()).items() if other != area and shape.intersects(own)
        ]

    def _within(self, box: Any) -> dict[int, Any]:
        features = self.layer.getFeatures(QgsFeatureRequest(box).setNoAttributes())
        return {self.area_of[each.id()]: each.geometry() for each in features if each.id() in self.area_of}

    def counts(self, areas: list[int], frame: int) -> dict[str, list[Any]]:
        """The values of the fields of counts, by their aliases."""
        fields, ids = self.layer.fields(), [each for each in self.features[areas, frame].tolist() if each >= 0]
        places = [place for place in map(fields.lookupField, self.subject.counts) if place >= 0]
        request = QgsFeatureRequest().setFilterFids(ids).setFlags(QgsFeatureRequest.Flag.NoGeometry)
        features = list(self.layer.getFeatures(request.setSubsetOfAttributes(places)))
        return {fields.at(place).displayName(): [plain(each[place]) for each in features] for place in places}


def _number(cell: Any) -> float:
    """A CSV layer has its numbers as text."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan
