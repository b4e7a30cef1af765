"""Every algorithm from the zip in a clean profile: in its dialog, in batch, in a model and from qgis_process.

Pictures of all styled outputs go to build/desktop.
"""

import json
import tempfile
from pathlib import Path

from picture import render
from qgis.core import QgsApplication, QgsRasterLayer, QgsVectorLayer

from support.data import ROOT
from support.desktop import Installation, job
from support.examples import COUNTS, EXAMPLES, WORKFLOWS, located, write_inputs
from support.measure import print_table

WAYS = ("dialog", "batch", "model")
PICTURES = ROOT / "build" / "desktop"
UNSTYLED = ("singleSymbol", "singlebandgray", "multibandcolor")
PLAIN = ("neighbours", "importneighbours", "simulatepoints")  # Nothing in these has a value to show.
PLAYING = {"spacetime": 2, "outbreaks": 1}
AREAS, SECONDS = 36, 2
LONG = {**COUNTS, "TARGET_ESS": 8000, "MAX_DRAWS": 10**6}  # Long enough for workers to start.
ENDLESS = {**LONG, "TARGET_ESS": 10**5}


def example_job(name, way, folder, parameters=None, **options):
    parameters = parameters or {**EXAMPLES, **WORKFLOWS}[name]
    files = [file for value in parameters.values() for file in (value if isinstance(value, list) else [value])]
    layers = [folder / file for file in files if isinstance(file, Path) and file.suffix in (".gpkg", ".csv", ".tif")]
    return job(name, located(parameters, folder), layers, way=way, **options)


def default_outputs(name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"geoposterior:{name}")
    return [each for each in algorithm.destinationParameterDefinitions() if each.createByDefault()]


def looks(layers):
    return sorted(str(layer["renderer"]) for layer in layers)


def fault(name, seen, in_dialog):
    """What is wrong with a run in the desktop, if anything. Every way must give the dialog's styles."""
    layers = seen["layers"]
    if not seen["ok"] or "Traceback" in seen["log"] or "not correctly generated" in seen["log"]:
        return f"failed: {seen['log'][-300:]}"
    if len({layer["name"] for layer in layers}) < len(layers) or (not layers and name != "exportneighbours"):
        return "layers are missing or share a name"
    if looks(layers) != looks(in_dialog["layers"]) or (name not in PLAIN and set(looks(layers)) & set(UNSTYLED)):
        return f"styles: {looks(layers)}"
    for group in (layers, seen.get("reopened", layers)):
        if [layer["first_frame"] for layer in group if layer.get("first_frame")] != [AREAS] * PLAYING.get(name, 0):
            return "does not play over time"
    return ""


def command_line_fault(installed, name, folder, in_dialog=None):
    """Also draws the files, with the styles that were saved with them."""
    outputs = {each.name(): each.defaultFileExtension() for each in default_outputs(name)}
    outputs = {key: folder / name / f"{key.split(':')[-1]}.{suffix}" for key, suffix in outputs.items()}
    (folder / name).mkdir(exist_ok=True)
    parameters = located({**EXAMPLES, **WORKFLOWS}[name], folder)
    done = installed.qgis_process(name, **parameters, **outputs)
    if done.returncode or not json.loads(done.stdout)["results"]:
        return f"failed: {done.stderr[-300:]}"
    kinds = {".gpkg": QgsVectorLayer, ".tif": QgsRasterLayer}
    files = [path for path in outputs.values() if path.suffix in kinds and path.exists()]
    layers = [kinds[path.suffix](str(path), f"{name} {path.stem}") for path in files]
    if maps := [[layer] for layer in layers if layer.isSpatial()]:
        render(maps, PICTURES / f"{name}.png", dpi=60)
    styles = looks({"renderer": layer.renderer() and layer.renderer().type()} for layer in layers)
    if name == "printlayout":  # Its layers serve the layout, and come only with a project.
        return "" if outputs["OUTPUT"].stat().st_size else "no PDF"
    return "" if in_dialog is None or styles == looks(in_dialog["layers"]) else f"styles: {styles}"


def responsiveness_jobs(folder):
    cancelled = [example_job("diseasemap", way, folder, ENDLESS, cancel_at="Sampling", workers=2) for way in WAYS]
    return [*cancelled, example_job("diseasemap", "twice", folder, LONG, workers=2)]


def responsive(*cancelled, twice):
    rows = [[f"Cancel in a {way}", seen["ended"] - seen["cancelled"], seen] for way, seen in zip(WAYS, cancelled)]
    rows.append(["Two at once", "", twice])
    figures = ("longest_stall", "most_workers", "workers_left")
    header = ["Run", "Seconds to stop", "Longest stall of the window, s", "Most workers", "Workers left"]
    print_table(header, [[title, stop, *(seen[key] for key in figures)] for title, stop, seen in rows])
    first, second = (run["results"] for run in twice["runs"])
    return (
        all(seen["ended"] - seen["cancelled"] < SECONDS and not seen["layers"] for seen in cancelled)
        and all(seen["longest_stall"] < SECONDS and not seen["workers_left"] for *_, seen in rows)
        and [seen["most_workers"] for *_, seen in rows] == [2, 2, 2, 4]
        and first["WAIC"] == second["WAIC"]
        and all("<img" in Path(results["REPORT"]).read_text(encoding="utf-8") for results in (first, second))
    )


def main():
    PICTURES.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        installed = Installation(folder)
        write_inputs(folder)
        cases = [(name, way) for name in EXAMPLES for way in WAYS] + [(name, "dialog") for name in WORKFLOWS]
        jobs = [example_job(*case, folder, workers=1) for case in cases] + responsiveness_jobs(folder)
        *runs, twice = installed.dialogs(*jobs, timeout=1800)
        seen, rows = dict(zip(cases, runs)), []
        for name in (*EXAMPLES, *WORKFLOWS):
            faults = [
                fault(name, seen[name, way], seen[name, "dialog"]) or "ok" if (name, way) in seen else ""
                for way in WAYS
            ]
            rows.append([name, *faults, command_line_fault(installed, name, folder, seen[name, "dialog"]) or "ok"])
        print_table(["Algorithm", *WAYS, "qgis_process"], rows)
        return responsive(*runs[len(cases) :], twice=twice) and all(set(row[1:]) <= {"ok", ""} for row in rows)
