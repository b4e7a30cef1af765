"""Summaries of a geoadditive model's effects: as curves, over regions, and as rasters."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...sampler.areal.effects import effect_columns
from ...sampler.arrays import Array
from ...sampler.diagnostics.summary import Summary, summarise_blocks
from ...sampler.progress import Progress, part
from ...sampler.regression.additive import Additive
from ...sampler.regression.curves import Curve
from ...sampler.regression.effects import Rows
from ..kit.outputs.raster import Surface, write_rasters
from ..kit.run import Run
from ..kit.styles.classes import Preview
from .places import Plane
from .study import Study
from .styles import spatial_styles

RASTERS = {
    "EFFECT": "eff_mean",
    "RATIO": "ratio",
    "EFFECT_SD": "eff_sd",
    "EXCEEDANCE": "p_exceed",
    "EFFECT_LOWER": "eff_lo",
    "EFFECT_UPPER": "eff_hi",
}
_SURFACES = {
    "RATIO": Surface("ratio_lo", "ratio_hi", "EXCEEDANCE"),
    "EFFECT": Surface("EFFECT_LOWER", "EFFECT_UPPER", "EXCEEDANCE"),
    "COEFFICIENTS": Surface("lo", "hi", has_levels=False),
}
_RASTER_ENTRIES, _FEWEST_DRAWS = 30_000_000, 500


class Mapped(NamedTuple):
    """`columns` describes the regions, and `previews` the surface."""

    curves: list[Curve]
    columns: dict[str, Array]
    previews: dict[str, Preview]


def summarised(run: Run, draw_blocks: Iterable[Array], threshold: float = 0.0) -> tuple[Summary, Array]:
    """The summary, and the probability above the threshold. A cancel is seen between the blocks."""
    return summarise_blocks(map(run.progress.checked, draw_blocks), threshold)


def spatial_columns(run: Run, study: Study, fit: Additive, at: Rows) -> dict[str, Array]:
    threshold = math.log(study.threshold) if study.ratio else study.threshold
    effect, exceedance = summarised(run, fit.effect_draws(study.terms.mapped, at), threshold)
    columns = {"eff_mean": effect.mean, "eff_sd": effect.sd, "eff_lo": effect.lower, "eff_hi": effect.upper}
    if study.ratio:
        logs = {"ratio": effect.mean, "ratio_lo": effect.lower, "ratio_hi": effect.upper}
        columns |= {name: np.exp(np.minimum(values, 80)) for name, values in logs.items()}
    return columns | {"p_exceed": exceedance}


def region_columns(run: Run, study: Study, fit: Additive, count: int) -> dict[str, Array]:
    at = Rows(count, regions=np.arange(count))
    columns = {"n_rows": np.bincount(np.asarray(fit.rows.regions), minlength=count)}
    columns |= spatial_columns(run, study, fit, at)
    if len(study.terms.mapped) > 1:
        columns["eff_spat"] = summarised(run, fit.effect_draws(study.terms.mapped[:1], at))[0].mean
        columns["eff_iid"] = columns["eff_mean"] - columns["eff_spat"]
        for name, effect in zip(("spat", "iid"), study.terms.mapped):
            columns |= effect_columns(name, map(run.progress.checked, fit.effect_draws([effect], at)))
    for number, effect in enumerate(study.terms.varying, 1):
        slope = summarised(run, fit.effect_draws([effect], at))[0]
        parts = {"mean": slope.mean, "sd": slope.sd, "lo": slope.lower, "hi": slope.upper}
        columns |= {f"vc{number}_{name}": values for name, values in parts.items()}
    return columns


def write_effect_rasters(run: Run, study: Study, fit: Additive, plane: Plane, progress: Progress) -> dict[str, Preview]:
    """Returns previews, by the keys of `spatial_styles`."""
    grid, styles, varying = plane.grid, spatial_styles(study, fit), study.terms.varying
    fit = _with_fewer_draws(fit, max(_FEWEST_DRAWS, _RASTER_ENTRIES // (grid.rows * grid.columns)))
    outputs = {name: column for name, column in RASTERS.items() if column in styles}
    slopes = {f"vc{number}_mean": effect for number, effect in enumerate(varying, 1)}

    def compute(xy: Array, _: Array, share: Progress) -> dict[str, Array]:
        share(0, "Mapping the spatial effect")
        columns = spatial_columns(run, study, fit, Rows(len(xy), xy=plane.flat(xy)))
        return columns | {name: columns[column] for name, column in outputs.items()}

    def compute_slopes(xy: Array, _: Array, share: Progress) -> dict[str, Array]:
        share(0, "Mapping the coefficients")
        at = Rows(len(xy), xy=plane.flat(xy))
        summaries = [summarised(run, fit.effect_draws([effect], at))[0] for effect in varying]
        bands, first = np.concatenate([each[:2] for each in summaries]).T, summaries[0]
        limits = {
            key: np.broadcast_to(each[:, None], bands.shape) for key, each in (("lo", first.lower), ("hi", first.upper))
        }
        return {"COEFFICIENTS": bands, **limits} | {
            name: np.roll(bands, -2 * k, axis=1) for k, name in enumerate(slopes)
        }

    previews, split = {}, 1 / (1 + len(varying))
    if run.has("REPORT") or any(map(run.has, outputs)):
        looks = {name: styles[column] for name, column in outputs.items()}
        written = write_rasters(run, grid, looks, compute, part(progress, 0, split), surfaces=_SURFACES)
        previews = {column: written[name] for name, column in outputs.items()}
    if varying and (run.has("REPORT") or run.has("COEFFICIENTS")):
        looks = {"COEFFICIENTS": styles["vc1_mean"]} | {name: styles[name] for name in slopes}
        bands = [f"{effect.by}: {moment}" for effect in varying for moment in ("mean", "sd")]
        previews |= write_rasters(run, grid, looks, compute_slopes, part(progress, split, 1), bands, _SURFACES)
    return previews


def _with_fewer_draws(fit: Additive, count: int) -> Additive:
    """Chains are thinned. An approximation's draws are independent, and must stay in their mirrored pairs."""
    draws, is_chain = fit.posterior.draws, fit.posterior.sampling.inference == "mcmc"
    kept = slice(None, None, max(1, draws.count // count)) if is_chain else slice(count // 2 * 2)
    fewer = replace(draws, arrays={name: values[:, kept] for name, values in draws.arrays.items()})
    return replace(fit, posterior=replace(fit.posterior, draws=fewer))
