"""What strangers get: the public surface, the installed package and the README."""

import inspect
import os
import re
import shutil
import sys
import sysconfig
import zipfile
from functools import partial
from operator import attrgetter

import pytest
import typer

import slipkernels
import slipsweep
from slipsweep.cli.main import app
from support import ROOT, call_in

# Programs depend on these. Add to them freely, but never remove or rename.
FUNCTIONS = {
    "load": "path data set",
    "function": "study",
    "solve": "study row device case",
    "run": "study dir device precision overwrite shard workers scheduler",
    "evaluate": "study device precision long",
    "read": "dir columns filter partial fractile long",
    "fit": "study data device",
    "plan": "study choose target keep data device",
    "connector": "data force slip connectors estimate group_by force_unit slip_unit sheet decimal "
    "delimiter header output overwrite rules encoding",
    "pareto": "dir minimize maximize by fractile",
    "sensitivity": "study count device",
}
COMMANDS = {
    "run": "-o --output --data --device --precision --overwrite --shard --workers --scheduler "
    "--set",
    "solve": "--row --json --plot --device --case --set --sheet --overwrite",
    "fit": "-o --output --data --device --overwrite --set --draws",
    "plan": "--choose --for --keep --json --data --device --set",
    "connector": "--force --slip -o --output --connectors --estimate --group-by --force-unit "
    "--slip-unit --sheet --decimal --delimiter --header --overwrite --rules --encoding",
    "example": "--overwrite",
    "catalogue": "--names --sheet --decimal --delimiter --header --encoding",
    "bench": "--json --device --precision --set",
    "info": "",
    "verify": "",
    "sensitivity": "--count --json --device --set",
    "pareto": "--min --max --by -o --output --overwrite --fractile",
    "report": "-o --output --min --max --overwrite --case --fractile --row",
    "export": "-o --output --columns --filter --pivot --si --overwrite --fractile --long",
}
KERNELS = {
    "Along": "part",
    "Axial": "value layer eccentricity never_tension",
    "Beam": "spans layers joints loads theory rotary_inertia supports held seats weights detailed "
    "hinges foundation",
    "Connector": "at stiffness",
    "Joint": "k gap normal_stiffness zones connectors law mass rigid",
    "Layer": "depth area inertia centroid E E_bending G shear_factor density plates zones "
    "bars intact",
    "Point": "value at layer mass",
    "SelfWeight": "",
    "Sine": "value layer",
    "Solution": "at peak reactions status",
    "State": "deflection rotation axial_force layer_moment slip shear_flow separation "
    "moment shear extra",
    "Strain": "value layer start end value_bottom bars",
    "Uniform": "value start end layer value_to mass",
    "Zone": "start k",
    "connectors.Law": "stiffness P0 P1 force",
    "connectors.elastic_plastic": "slip stiffness P0 P1",
    "connectors.foschi": "slip stiffness P0 P1",
    "curved.CurvedBeam": "inner_radius angle layers joint load plate",
    "curved.solve": "beam",
    "curved.stresses": "beam state radius",
    "fe.Options": "elements degree written_out",
    "fe.buckling_load": "beam options",
    "fe.frequency": "beam mode options",
    "fe.mode_shape": "beam mode options",
    "fe.solve": "beam options",
    "gamma.EI_gamma": "beam",
    "gamma.factor": "EA k length",
    "simple_span.buckling_load": "beam",
    "simple_span.solve": "beam method",
    "vibration.frequency": "beam mode branch",
    "vibration.mode_shape": "beam mode",
}


def test_the_public_surface_is_pinned_and_documented():
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    assert set(slipsweep.__all__) == {*FUNCTIONS, "Study", "StudyError", "StudyWarning", "RunError"}
    assert set(slipkernels.__all__) == {name.partition(".")[0] for name in KERNELS} | {"Status"}
    for package, pinned in ((slipsweep, FUNCTIONS), (slipkernels, KERNELS)):
        for name, arguments in pinned.items():
            assert (
                list(inspect.signature(attrgetter(name)(package)).parameters) == arguments.split()
            )
            assert re.search(rf"`{re.escape(name)}\b", reference), name
    commands = typer.main.get_command(app).commands
    assert commands.keys() == COMMANDS.keys()
    for name, flags in COMMANDS.items():
        found = {flag for p in commands[name].params for flag in p.opts if flag.startswith("-")}
        assert found == set(flags.split())
        assert f"`slipsweep {name}" in reference


def test_the_readmes_study_runs(rows):
    frame = rows(re.search(r"```toml\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1])
    assert list(frame.status) == ["ok"] * 10100


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_it_installs_and_works_outside_the_checkout(tmp_path, source):
    """The wheel borrows this environment's libraries; the git install fetches its own."""
    call = partial(call_in, tmp_path)
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    install = [sys.executable, "-m", "pip", "--python", scripts / "python", "install"]
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", ROOT)
        (wheel,) = tmp_path.glob("*.whl")
        assert {"slipsweep/py.typed", "slipkernels/py.typed"} <= set(
            zipfile.ZipFile(wheel).namelist()
        )
        call(*install, "--no-deps", wheel)
        # A path in a .pth file brings its packages, but not the editable install beside them.
        (next(tmp_path.glob("env/**/site-packages")) / "borrowed.pth").write_text(
            sysconfig.get_path("purelib")
        )
    else:
        call(*install, f"git+{ROOT.as_uri()}")
    assert str(tmp_path) in call(
        scripts / "python", "-c", "import slipkernels as k; print(k.__file__)"
    )
    for line in (
        "example beam-column",
        "example push-out",
        "catalogue",
        "run beam-column.toml -o sweep",
        "fit push-out.toml -o fit",
        "report sweep -o sweep.html",
        "report fit -o fit.html",
    ):
        call(scripts / "slipsweep", *line.split())
    page = (tmp_path / "sweep.html").read_text("utf-8")
    counts = re.findall(r'<td>(ok|buckled)</td><td class="number">(\d+)<', page)
    assert counts == [("ok", "28"), ("buckled", "3")]
    assert "<img" in (tmp_path / "fit.html").read_text("utf-8")
    shutil.rmtree(tmp_path)
