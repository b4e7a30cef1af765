"""A run of "Tests of spatial randomness"."""

from ....sampler.points.randomness import check_randomness
from ....sampler.progress import part
from ...kit.outputs.report import draft_report, write_report
from ...kit.run import Run
from ..pattern import read_pattern
from .outputs import write_randomness
from .report import methods, randomness_report


def execute(run: Run) -> None:
    data = read_pattern(run)
    cells = run.optional_integer("COLUMNS"), run.optional_integer("ROWS")
    simulations, seed = run.integer("SIMULATIONS"), run.integer("SEED")
    tests = check_randomness(data.pattern, *cells, simulations, seed, part(run.progress, 0, 0.9))
    run.warn(*tests.doubts)
    style = write_randomness(run, data, tests)
    write_report(
        run, draft_report(run, methods(tests), lambda progress: randomness_report(data, tests, style, progress))
    )
