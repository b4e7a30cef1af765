"""The SUMMARY, DRAWS and results that every Bayesian algorithm gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsProcessing

from ....sampler.arrays import Array
from ....sampler.diagnostics.summary import parameter_table
from ....sampler.errors import InputError
from ....sampler.inference.archive import save_draws
from ....sampler.inference.mcmc import Posterior
from ....sampler.inference.scores import Criteria
from ....sampler.progress import Progress
from ..about import version
from ..report.inference import convergence_findings, methods_of_fit
from ..run import Run
from ..styles.classes import Style
from .destinations import write_file
from .vector import write_table


def write_fit(
    run: Run,
    posterior: Posterior,
    criteria: Criteria,
    ids: Sequence[str],
    settings: Mapping[str, Any],
    progress: Progress,
    edges: Array | None = None,
) -> None:
    for line in convergence_findings(posterior):
        run.feedback.pushInfo(line)
    run.methods.append(methods_of_fit(posterior))
    convergence, is_exact = posterior.convergence, posterior.sampling.inference == "mcmc"
    run.results.update(
        CONVERGED=convergence.converged,
        MIN_ESS=convergence.min_ess if is_exact else None,
        MAX_RHAT=convergence.max_rhat if is_exact else None,
        DIC=criteria.dic.value,
        WAIC=criteria.waic.value,
        LOO=criteria.loo.value,
        PRIOR_SHIFT=posterior.sensitivity.shift if posterior.sensitivity else None,
    )
    write_table(run, "SUMMARY", parameter_table(posterior), Style("Parameter summary"))
    if run.has("DRAWS"):
        described = {"algorithm": run.algorithm.name(), "plugin_version": version(), **settings}
        described |= {"verdict": run.verdict.grade, "concerns": run.verdict.concerns}
        is_temporary = run.raw("DRAWS") == QgsProcessing.TEMPORARY_OUTPUT
        try:
            write_file(
                run, "DRAWS", lambda path: save_draws(path, posterior, criteria, ids, described, progress, edges)
            )
        except InputError as failure:
            if not is_temporary:
                raise
            run.feedback.pushWarning(str(failure))  # The dialog asks for them unbidden, so they must not cost the maps.
