"""The REPORT output. It is drafted before the layers are written, so that a cancelled run leaves nothing."""

from __future__ import annotations

from typing import Callable

from ....sampler.progress import Progress, part
from ..report.builder import Report
from ..run import Run
from .destinations import write_file


def draft_report(run: Run, methods: str, describe: Callable[[Progress], Report]) -> Report | None:
    """The report, or None if none is asked for. The `methods` paragraph goes into the layers' metadata either way."""
    run.methods.insert(0, methods)
    return describe(part(run.progress, 0.9, 0.96)) if run.has("REPORT") else None


def write_report(run: Run, report: Report | None) -> None:
    if report is not None:
        run.when_trusted = report.when_trusted
        page = report.page(run.verdict, run.remarks, run.notes, " ".join(run.methods))
        write_file(run, "REPORT", lambda path: path.write_text(page, encoding="utf-8"))
