"""A run of "Scan for clusters"."""

from ....sampler.progress import part
from ....sampler.scan.clusters import Scanning, scan
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from .inputs import read_counts
from .outputs import write_clusters
from .report import methods, scan_report


def execute(run: Run) -> None:
    limits = run.number("MAX_SHARE"), run.optional_integer("MAX_PERIODS") or 0, run.flag("PROSPECTIVE")
    settings = Scanning(
        run.choice("MODEL"), run.choice("DIRECTION"), *limits, run.integer("SIMULATIONS"), run.integer("SEED")
    )
    counts = read_counts(run)
    found = scan(counts.outcome, counts.areas.centres, settings, counts.areas.lonlat, part(run.progress, 0.02, 0.9))
    found.record(run)
    report = draft_report(run, methods(counts, found), lambda progress: scan_report(counts, found, progress))
    write_clusters(run, counts, found)
    write_report(run, report)
