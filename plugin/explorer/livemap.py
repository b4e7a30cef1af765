"""The exceedance map that follows the slider: a scratch layer above the result, which itself stays as it is."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsMemoryProviderUtils, QgsProject
from qgis.utils import iface

from ...algorithms.kit.compat import make_field
from ...algorithms.kit.styles.classes import exceedance_style
from ...algorithms.kit.styles.renderers import vector_renderer
from ...algorithms.kit.styles.subjects import Subject
from ...algorithms.kit.styles.tips import map_tip
from ..runs.results import PASSING
from .areas import Areas

_NO_WARNING = "skipMemoryLayersCheck"  # Of QGIS, when a project with scratch layers closes.


class LiveMap:
    def __init__(self) -> None:
        self._key, self._features = "", dict[int, int]()
        self._spare: Any = None

    @property
    def layer(self) -> Any:
        """None until it is shown, and once the user has removed it."""
        return QgsProject.instance().mapLayer(self._key)

    def show(self, areas: Areas, frame: int, threshold: float) -> None:
        subject, rows, layer = areas.subject, areas.rows[:, frame], self.layer or self._add(areas)
        chances = np.full(len(rows), np.nan)
        if areas.draws is not None:
            chances[rows >= 0] = areas.draws.exceedance(rows[rows >= 0], threshold / subject.draws_per)
        values = [None if np.isnan(chance) else chance for chance in chances.tolist()]
        layer.dataProvider().changeAttributeValues({key: {1: values[area]} for key, area in self._features.items()})
        title = subject.above(threshold) + (f", {subject.caption(frame)}" if subject.frames else "")
        style = exceedance_style(title, "p_exceed", chances)
        shown = Subject(style, shows="p_exceed", label="area")
        layer.setName(title)
        layer.setRenderer(vector_renderer(style, layer))
        layer.setMapTipTemplate(map_tip(shown, {"p_exceed": title}))
        layer.setMetadata(replace(areas.result.record, title=title, is_main=False, subject=asdict(shown)).as_metadata())
        layer.triggerRepaint()
        iface.layerTreeView().refreshLayerSymbology(layer.id())

    def keep(self) -> None:
        """It becomes an ordinary scratch layer."""
        for name in (PASSING, _NO_WARNING) if self.layer else ():
            self.layer.removeCustomProperty(name)
        self._key = ""

    def release(self) -> list[str]:
        """Forgets the layer, and returns its id for removal."""
        keys, self._key, self._spare = [self._key] * (self.layer is not None), "", None
        return keys

    def prepare(self, areas: Areas) -> None:
        """Copies the shapes, so that the first move of the slider need not."""
        source, fields = areas.layer, QgsFields()
        for name, kind in (("area", str), ("p_exceed", float)):
            fields.append(make_field(name, kind))
        self._spare = QgsMemoryProviderUtils.createMemoryLayer("", fields, source.wkbType(), source.crs())
        copies, numbers = [], []
        for original in source.getFeatures(QgsFeatureRequest(areas.features.max(axis=1).tolist()).setNoAttributes()):
            numbers.append(areas.area_of[original.id()])
            copies.append(QgsFeature(fields))
            copies[-1].setGeometry(original.geometry())
            copies[-1].setAttributes([areas.names[numbers[-1]], None])
        added = self._spare.dataProvider().addFeatures(copies)[1]
        self._features = {feature.id(): area for feature, area in zip(added, numbers)}

    def _add(self, areas: Areas) -> Any:
        if self._spare is None:
            self.prepare(areas)
        layer, project = self._spare, QgsProject.instance()
        self._key, self._spare = layer.id(), None
        for name in (PASSING, _NO_WARNING):
            layer.setCustomProperty(name, 1)
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
        return layer
