"""The outputs that the tools with an additive predictor share."""

from collections.abc import Mapping

import numpy as np

from ...sampler.arrays import Array
from ...sampler.progress import part
from ...sampler.regression.additive import Additive
from ...sampler.regression.curves import curve_of, curve_table
from ..kit.layers.layer import Layer
from ..kit.outputs.fit import write_fit
from ..kit.outputs.vector import write_beside, write_table
from ..kit.run import Run
from ..kit.styles.classes import Style, surface_style
from ..kit.styles.subjects import Subject
from .effects import RASTERS, Mapped, region_columns, write_effect_rasters
from .study import NewRows, Study
from .styles import spatial_styles, titled

_REGION_OUTPUTS = ("REGION_EFFECTS", "REGION_EXCEEDANCE")


def map_effects(run: Run, study: Study, fit: Additive, table: str) -> Mapped:
    """Summarises the effects, and writes their rasters. `table` is the output for the curves."""
    _log(run, study, fit, table)
    run.progress(0.75, "Summarising the effects")
    regions, plane = study.places.regions, study.places.plane
    return Mapped(
        [curve_of(fit, effect) for effect in map(run.progress.checked, study.terms.curves)],
        region_columns(run, study, fit, len(regions.layer)) if regions else {},
        write_effect_rasters(run, study, fit, plane, part(run.progress, 0.77, 0.87)) if plane else {},
    )


def write_effects(run: Run, study: Study, fit: Additive, mapped: Mapped, table: str) -> None:
    """The regions, the curves, and what every Bayesian tool writes."""
    if study.places.regions:
        _write_regions(run, study, fit, study.places.regions.layer, mapped.columns)
    if mapped.curves:
        write_table(run, table, curve_table(mapped.curves), Style(titled(fit, "Smooth and random effects")))
    ids = [name for name, used in zip(study.layer.ids, study.used) if used]
    write_fit(run, fit.posterior, fit.criteria, ids, _settings(run, study, fit), part(run.progress, 0.97, 1))
    run.results.update(AIC=float(fit.aic), EDF=float(fit.total_degrees))


def _log(run: Run, study: Study, fit: Additive, table: str) -> None:
    degrees = [f"{name} has {value:.2f} effective degrees of freedom." for name, value in fit.degrees.items()]
    has_plane = study.places.plane is not None
    possible = {
        **dict.fromkeys(_REGION_OUTPUTS, study.places.regions is not None),
        **dict.fromkeys(RASTERS, has_plane),
        "RATIO": has_plane and bool(study.ratio),
        "COEFFICIENTS": has_plane and bool(study.terms.varying),
        "REGION_COEFFICIENTS": study.places.regions is not None,
        table: bool(study.terms.curves),
    }
    idle = [f'"{run.label(name)}"' for name, exists in possible.items() if run.has(name) and not exists]
    skipped = [f"This model has nothing to write to {', '.join(idle)}."] if idle else []
    for line in [*degrees, *skipped]:
        run.feedback.pushInfo(line)


def spread(columns: Mapping[str, Array], mask: Array) -> dict[str, Array]:
    """The columns of the rows that a mask selects, for all rows. The others get NULL, or 0 for a flag."""
    blanks = {
        name: np.nan if values.dtype.kind == "f" else 0 if values.dtype.kind == "i" else None
        for name, values in columns.items()
    }
    everywhere = {name: np.full(len(mask), blank) for name, blank in blanks.items()}
    for name, values in columns.items():
        everywhere[name][mask] = values
    return everywhere


def write_predictions(
    run: Run, targets: NewRows, title: str, columns: Mapping[str, Array], aliases: Mapping[str, str] = {}
) -> None:
    """`columns` has `pred` and others, for the targets that are complete."""
    layer, columns = targets.layer, spread(columns, targets.complete)
    if (unknown := np.isnan(columns["pred"])).any():
        run.warn(
            f'pred is NULL at {layer.named(unknown)} of "{layer.name}": a value is missing there, a factor has a new '
            "level, or the place is outside the regions or the lattice."
        )
    write_beside(run, "PREDICTIONS", layer, columns, surface_style(title, "pred", columns["pred"]), aliases)


def _write_regions(run: Run, study: Study, fit: Additive, layer: Layer, columns: dict[str, Array]) -> None:
    styles, aliases = spatial_styles(study, fit), {"ratio": f"Spatial {study.ratio}"}
    parts = {"mean": "mean", "sd": "sd", "lo": "lower 95% limit", "hi": "upper 95% limit"}
    for number, effect in enumerate(study.terms.varying, 1):
        aliases |= {f"vc{number}_{key}": f"Coefficient of {effect.by}: {text}" for key, text in parts.items()}
    looks = {column: styles[column](columns[column]) for column in styles}
    value, raised = looks["ratio" if study.ratio else "eff_mean"], looks["p_exceed"]
    subject = Subject.of(value, columns, exceedance=raised, threshold=study.threshold)
    for name, style in zip(_REGION_OUTPUTS, (value, raised)):
        write_beside(run, name, layer, columns, style, aliases, subject)
    if study.terms.varying:
        write_beside(run, "REGION_COEFFICIENTS", layer, columns, looks["vc1_mean"], aliases)


def _settings(run: Run, study: Study, fit: Additive) -> dict[str, object]:
    return {
        "id_field": study.layer.id_field,
        "model": " + ".join(effect.name for effect in fit.effects) or "linear",
        "spatial": study.places.kind,
        "cases": fit.outcome.name,
        "expected": None if fit.outcome.size is None else fit.outcome.size_name,
        "coefficients": fit.posterior.draws.model.fixed.names,
        "priors": run.choice("PRIORS"),
    }
