"""A result layer, read back by its record."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsVectorLayer

from ..record import Record, record_of
from ..styles.subjects import RUN_ITEM, Subject, companion_of


class Result(NamedTuple):
    layer: Any
    record: Record
    subject: Subject

    @property
    def is_whole(self) -> bool:
        """Whether the limits and all else that the record names are still there."""
        subject = self.subject
        if isinstance(self.layer, QgsRasterLayer):
            return self.companion is not None
        styles = filter(None, (subject.value, subject.exceedance))
        named = (
            *(style.field for style in styles),
            subject.lower,
            subject.upper,
            subject.raw,
            subject.key,
            subject.frame,
        )
        return bool(subject.value.field) and all(self.layer.fields().lookupField(name) >= 0 for name in named if name)

    @property
    def companion(self) -> Path | None:
        """The file with a surface's limits, unless it is gone or a later run has replaced it."""
        wanted = self.subject.surface and str(companion_of(Path(self.subject.surface)))
        for path in self.record.places_of(wanted, self.layer):
            with suppress(RuntimeError):
                if (file := gdal.Open(str(path))) and file.GetMetadataItem(RUN_ITEM) == self.record.run:
                    return path
        return None


def result_of(layer: Any) -> Result | None:
    """None for a layer that is no result of ours, or whose file is missing."""
    record = record_of(layer) if isinstance(layer, (QgsVectorLayer, QgsRasterLayer)) and layer.isValid() else None
    subject = record and Subject.read(record.subject)
    return Result(layer, record, subject) if record and subject else None
