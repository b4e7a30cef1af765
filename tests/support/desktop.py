"""The plugin as users have it: the zip in a clean profile, run by qgis_process or by desktop QGIS."""

import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from package import build_zip
from qgis.core import Qgis

# QGIS would otherwise fetch news and fonts, and look for updates.
SETTINGS = """[PythonPlugins]
geoposterior=true
processing=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
plugin_installer\\checkOnStart=false
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
"""
PREFIX = Path(sys.base_prefix)
PATH = os.pathsep.join([str(PREFIX / "bin"), "/usr/local/bin", os.defpath])
# A QGIS outside the system's folders finds its own parts through these.
LOCATIONS = (
    "QGIS_PREFIX_PATH",
    "QT_PLUGIN_PATH",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "PROJ_DATA",
    "PROJ_LIB",
    "PYTHONPATH",
)


def program(name):
    """The one beside this Python, if any. Debian 12's wrapper scripts pass a flag that qgis_process rejects."""
    folders = [str(PREFIX / "bin"), *os.get_exec_path()]
    found = (shutil.which(each, path=folder) for folder in folders for each in (f"{name}.bin", name))
    return next(filter(None, found), None) or pytest.skip(f"needs {name}: sh tools/setup.sh test")


def own_locations():
    parts = {name: os.environ.get(name, "").split(os.pathsep) for name in LOCATIONS}
    own = {name: [path for path in paths if Path(path).is_relative_to(PREFIX)] for name, paths in parts.items()}
    return {name: os.pathsep.join(paths) for name, paths in own.items() if paths}


class Installation:
    def __init__(self, folder, is_unpacked=True):
        """Without `is_unpacked`, a job has to install the zip."""
        self.folder, self.zip = folder, build_zip(folder)
        profile = folder / "profiles" / "default"
        self.plugins = profile / "python" / "plugins"
        self.plugins.mkdir(parents=True)
        if is_unpacked:
            with zipfile.ZipFile(self.zip) as archive:
                archive.extractall(self.plugins)
        for module in ("desktop_watching.py", "desktop_user.py", "desktop_journeys.py"):
            shutil.copy(Path(__file__).with_name(module), profile / "python")
        (profile / "QGIS").mkdir()
        (profile / "QGIS" / "QGIS3.ini").write_text(
            SETTINGS if is_unpacked else SETTINGS.replace("geoposterior=true\n", "")
        )

    def call(self, *command, platform="offscreen", timeout=120):
        """With nothing of the checkout, the virtual environment or the user's own profile in reach."""
        environment = dict.fromkeys(("HOME", "TMPDIR", "XDG_RUNTIME_DIR", "QGIS_CUSTOM_CONFIG_PATH"), str(self.folder))
        environment.update(own_locations(), PATH=PATH, LANG="C.UTF-8", QT_QPA_PLATFORM=platform)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=self.folder, env=environment, start_new_session=True, **pipes) as process:
            try:
                output, errors = process.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                raise
        return subprocess.CompletedProcess(command, process.returncode, output, errors)

    def qgis_process(self, algorithm, **parameters):
        lists = {name: value if isinstance(value, list) else [value] for name, value in parameters.items()}
        arguments = [f"--{name}={value}" for name, values in lists.items() for value in values]
        return self.call(program("qgis_process"), "--json", "run", f"geoposterior:{algorithm}", *arguments)

    def dialogs(self, *jobs, timeout=120):
        """Runs each `job`, all in one QGIS, and returns what the user saw of each."""
        (self.folder / "jobs.json").write_text(json.dumps(jobs, default=str))
        answer = self.folder / "seen.json"
        answer.unlink(missing_ok=True)
        screen = [program("xvfb-run"), "--auto-servernum", "--server-args=-screen 0 1920x1080x24 -nolisten tcp"]
        qgis = [program("qgis"), "--nologo", "--noversioncheck", "--profiles-path", str(self.folder)]
        script = str(Path(__file__).with_name("desktop_script.py"))
        done = self.call(*screen, *qgis, "--code", script, platform="xcb", timeout=timeout)
        assert answer.exists(), done.stdout + done.stderr
        seen = json.loads(answer.read_text())
        assert "error" not in seen, seen["error"]
        assert seen["version"] == Qgis.QGIS_VERSION_INT, "The desktop is not the QGIS under test."
        return seen["jobs"]


def job(algorithm, parameters, layers=(), cancel_at=None, screenshots=None, way="dialog", workers=0):
    """`layers` are opened first. Cancel is pressed once the log says `cancel_at`. `screenshots` is a path prefix.

    `way` is one of the `WAYS` of desktop_script.py, or of the `JOURNEYS` of desktop_journeys.py.
    """
    return {
        "way": way,
        "workers": workers,
        "algorithm": f"geoposterior:{algorithm}",
        "parameters": parameters,
        "layers": list(layers),
        "cancel_at": cancel_at,
        "screenshots": screenshots,
    }
