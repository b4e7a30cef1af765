"""Desktop QGIS under Xvfb, from the zip to a PDF. Each step is photographed into build/desktop.

One test, since one QGIS serves all of it and parallel runners would each start their own.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import Qgis, QgsCoordinateTransformContext, QgsVectorFileWriter

from support.data import BUNDLED, ROOT
from support.desktop import Installation, job
from support.layers import opened
from support.results import CODES, NASTY, QUICK, wave_areas, with_a_code, yearly_table

PICTURES = ROOT / "build" / "desktop" / Qgis.version().partition("-")[0]
BOTH_STYLES = ["Value", "Value and certainty"]


def saved(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)[0]
    return path


def jobs(folder, installed):
    coded = saved(with_a_code(), folder / "coded.gpkg")
    years = [saved(wave_areas(), folder / "areas.gpkg"), saved(yearly_table(), folder / "areas_years.gpkg")]
    germany, meuse = (shutil.copy(BUNDLED / name, folder) for name in ("germany_oral.gpkg", "meuse.gpkg"))
    changes = [["CASES", "expected"], ["INPUT", "coded"], ["INPUT", "germany_oral"]]
    return {
        "first minute": ("", {"folder": folder / "study", "zip": installed.zip}, [], "first_minute"),
        "samples": ("", {}, [], "samples"),
        "names": ("smr", {"CASES": NASTY, "click": "$id = 3"}, [coded], "explored"),
        "years": ("spacetime", {**QUICK, "click": "$id = 1", "period": "2002"}, years, "explored"),
        "changes": ("diseasemap", {"changes": changes}, [germany, coded], "preselected"),
        "no guess": ("standardisedrates", {"is_refused": True}, years[::-1], "preselected"),
        "counts": ("arearegression", {"changes": [["FAMILY", 0]]}, [germany], "preselected"),
        "whole": ("geoadditive", {}, [meuse], "preselected"),
        "model": ("Stratified counts to a risk map", {}, years, "preselected"),
        "unloaded": ("", {}, [folder / "moved" / "risk.gpkg"], "unloaded"),
    }


def check_first_minute(seen, folder):
    assert seen["before"] == [] and seen["help"].startswith("Disease maps")
    assert seen["results"]["VERDICT"] == "trusted" and seen["message"][0].startswith("Trusted (Disease map)")
    assert seen["message"][1] == {"Report": True, "Select flagged (0)": False, "Explore": True, "Print": True}
    assert seen["visible"] == ["Relative risk (cases)", "germany_oral"] and seen["styles"] == BOTH_STYLES
    assert seen["opened"] == [str(folder / "risk_report.html"), str(folder / "map.pdf")]
    assert (folder / "map.pdf").stat().st_size > 10**5 and seen["layouts"] == ["Disease map"]
    assert seen["repeat"] == {"CASES": "cases", "ID_FIELD": "id", "SEED": 1}

    risks = opened(str(folder / "risk.gpkg"))
    area = next(risks.getFeatures("id = 300"))
    estimate = "{:.2f} (95% interval {:.2f} to {:.2f})".format(*(area[f"risk_{part}"] for part in ("mean", "lo", "hi")))
    assert (
        seen["click"]["title"] == "300" and estimate in seen["click"]["words"] and "cases: 24" in seen["click"]["words"]
    )
    threshold = float(seen["slid"]["name"].removeprefix("P(relative risk > ").removesuffix(")"))
    with np.load(folder / "draws.npz") as draws:
        chances = dict(zip(draws["ids"].tolist(), (draws["risk"] > threshold).mean(axis=(0, 1))))
    assert threshold > 1 and seen["slid"]["chances"] == pytest.approx(chances, abs=0.002)
    assert seen["two"]["title"] == "2 areas together"


def check_another_day(seen, first):
    assert first["slid"]["name"] not in seen["names"], "The slider's map is not saved with the project."
    assert (
        seen["status"] == first["status"]
        and seen["click"] == first["click"]
        and seen["selected"] == "20 areas together"
    )
    assert "Relative risk (cases)" not in seen["removed"][1] and len(seen["removed"][1]) == len(seen["names"]) - 1
    status, click, styles = seen["no draws"]
    assert "no longer at" in status and click["words"].splitlines()[0] == first["click"]["words"].splitlines()[0]
    assert len(styles) == 2 and seen["closed"] == "Choose a result"


def check_samples(seen):
    assert seen["pines"]["P_VALUE"] <= 0.05 and seen["pines"]["VERDICT"] == "trusted", "With the plot as its window."
    assert seen["meuse"]["VERDICT"] == "trusted" and seen["visible"] == ["Predicted zinc", "meuse", "meuse_area"]
    assert seen["styles"] == BOTH_STYLES and "95% interval" in seen["click"]["words"]
    assert seen["sources"] == [["OUTPUT.certainty.tif", 5, seen["click"]], ["OUTPUT.tif", 1, seen["click"]]]


def check_names_and_years(names, years):
    assert names["message"][0].startswith("Unreliable") and f'"{NASTY}"' in names["message"][0]
    assert names["flagged"] == [CODES[7]] and names["click"]["title"] == CODES[2] and names["rich"] == ["Threshold"]
    assert years["status"].startswith("From") and years["click"]["title"] == f"{CODES[0]}, 2002"
    assert years["played"] == [f"{CODES[0]}, 2001", years["kept"], len(CODES)] and years["kept"].endswith("), 2001")


def check_dialogs(seen):
    def states(name, *parameters):
        return [[state[each] for each in parameters] for state in seen[name]["states"]]

    assert states("changes", "ID_FIELD", "CASES", "EXPECTED") == [
        ["id", "cases", "expected"],
        ["id", "expected", "expected"],
        ["code", "expected", "expected"],
        ["id", "expected", "expected"],
    ]
    assert {"Cases", "Expected cases, or trials", "Covariates [optional]"} <= set(seen["changes"]["labels"])
    names = "INPUT", "TABLE", "ID_FIELD", "CASES", "AGE", "POPULATION"
    assert states("no guess", *names) == [["areas", "areas_years", "code", "cases", None, None]]
    assert seen["no guess"]["labels"][-1].endswith("missing parameter value: Age group")
    assert states("counts", "FIELD", "FAMILY", "EXPECTED") == [["cases", 1, "expected"], ["cases", None, None]]
    assert states("whole", "FIELD", "FAMILY") == [["zinc", None]]
    assert "Report [optional]" in seen["whole"]["labels"] and "Outliers [optional]" not in seen["whole"]["labels"]
    assert states("model", *names[:4]) == [["areas", "areas_years", "code", "cases"]]


def test_from_the_zip_to_a_published_map(tmp_path):
    installed = Installation(tmp_path, is_unpacked=False)
    for folder in (tmp_path / "study", PICTURES):
        Path(folder).mkdir(parents=True, exist_ok=True)
    plans = jobs(tmp_path, installed)
    orders = (job(*plan[:3], way=plan[3], screenshots=f"{PICTURES}/", workers=1) for plan in plans.values())
    seen = dict(zip(plans, installed.dialogs(*orders, timeout=400)))
    shutil.copy(tmp_path / "study" / "map.pdf", PICTURES)

    check_first_minute(seen["first minute"], tmp_path / "study")
    check_another_day(seen["first minute"]["later"], seen["first minute"])
    check_samples(seen["samples"])
    check_names_and_years(seen["names"], seen["years"])
    check_dialogs(seen)
    assert all(seen["unloaded"]["before"]) and seen["unloaded"]["is_unloaded"]
    assert not any(seen["unloaded"]["after"]) and seen["unloaded"]["again"] == 7
