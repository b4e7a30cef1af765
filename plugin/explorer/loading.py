"""Finds and reads a result's draws, a little at a time between the window's other work."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...sampler.areal.held import HeldDraws
from ...sampler.areal.mapped import as_map
from ...sampler.errors import InputError
from ...sampler.inference.saved import load_draws
from .areas import Areas

_REMEDY = 'The slider and the joint risk need them: find the file, or repeat the run with "Posterior draws".'


def attach_draws(areas: Areas, places: Sequence[Path]) -> Iterator[str]:
    """Yields what to tell the user. The last text says how it ended."""
    file = areas.result.record.files.get("DRAWS")
    problem = f"The draws are no longer at {file}." if file else "This run saved no draws."
    for path in places:
        try:
            draws = HeldDraws(as_map(load_draws(path), areas.subject.outcome))
            for share in draws.load():
                yield f"Reading the draws: {share:.0%}"
            if areas.attach(draws):
                held, count = draws.risks.shape[1], draws.fit.count
                yield f"From {f'{held:,} of the ' * (held < count)}{count:,} saved draws."
                return
            problem = f'The draws in "{path}" do not give the values of this layer.'
        except InputError as refusal:
            problem = str(refusal)
        except MemoryError:
            problem = "The draws do not fit into the memory."
    yield f"{problem} {_REMEDY}"
