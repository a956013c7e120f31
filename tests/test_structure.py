import ast
import hashlib
import re
import shutil
import subprocess
import sys
import zipfile
from urllib.request import urlopen

import pytest

from tests.support import ROOT, start_command

# Each may import only from those before it.
LAYERS = [
    "errors", "helpers", "settings", "compute", "models", "viewer", "media", "features", "forest", "motion", "layout",
    "sorting", "geometry", "poses", "saving", "mosaic", "pins", "hiding", "showing", "renderer",
    "training", "methods", "steady", "exporting", "job", "stages", "studio", "evaluation", "cli", "__main__",
]  # fmt: skip


def test_imports_run_one_way():
    files = [
        (path, path.relative_to(ROOT / "swipe_torch").parts[0].removesuffix(".py"))
        for path in (ROOT / "swipe_torch").rglob("*.py")
    ]
    files += [(path, "renderer") for path in (ROOT / "renderer").glob("*.py")]
    uses = {
        (layer, node.module.split(".")[1])
        for path, layer in files
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("swipe_torch.") and layer != "__init__"
    }
    assert ("job", "media") in uses
    assert {(user, used) for user, used in uses if LAYERS.index(used) > LAYERS.index(user)} == set()


STAGES = [
    "prepare", "tracking", "graph", "voting", "cameras", "mapping", "hypotheses", "proposing", "judge", "model",
    "pipeline", "training", "__init__",
]  # fmt: skip


def default_methods_imports():
    """Each file, with each module that it imports and the names taken, all by their dotted paths within the method."""
    home = ROOT / "swipe_torch/methods/default"
    for path in home.rglob("*.py"):
        own = path.relative_to(home).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                module = (node.module or "").removeprefix("swipe_torch.methods.default.")
                start = own[: -node.level] if node.level else ()
                for name in node.names:
                    yield ".".join(own), ".".join(filter(None, [*start, module, name.name]))


def test_the_default_methods_folders_import_in_order():
    uses = {(user.split(".")[0], used.split(".")[0]) for user, used in default_methods_imports()}
    assert {("judge", "hypotheses"), ("pipeline", "judge")} <= uses
    assert {(user, used) for user, used in uses if used in STAGES[STAGES.index(user) + 1 :]} == set()


def test_hypotheses_do_not_look_at_each_other():
    inside = [pair for pair in default_methods_imports() if all(one.startswith("hypotheses.") for one in pair)]
    uses = {(user.split(".")[1], used.split(".")[1]) for user, used in inside}
    assert {used for user, used in uses if user != used} == {"candidate"}


def test_one_file_writes_the_default_methods_warnings_and_one_asks_for_a_verdict():
    def users(name):
        return {user for user, used in default_methods_imports() if used.endswith(f".{name}")}

    assert (users("Notice"), users("judged"), users("warnings_of")) == ({"judge.warnings"}, {"pipeline"}, {"pipeline"})


@pytest.mark.parametrize("name", ["main.js", "editor.js"])
def test_the_viewers_bundles_are_of_its_sources(name):
    viewer = ROOT / "swipe_torch/viewer"
    checksum = hashlib.sha1(b"".join(path.read_bytes() for path in sorted(viewer.glob("*.js")))).hexdigest()[:12]
    assert (viewer / "bundles" / name).read_text().startswith(f"/* swipe-torch, from sources {checksum} */"), (
        "run make viewer"
    )


@pytest.mark.slow
def test_the_wheel_is_complete_and_runs_outside_the_checkout(tmp_path, clip):
    source = tmp_path / "source"
    for name in ("swipe_torch", "conf", "renderer"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    code = {
        str(path.relative_to(source)).removeprefix("swipe_torch/")
        for kind in ("py", "yaml", "js", "css", "html")
        for path in source.rglob(f"*.{kind}")
    }
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.split("/")[0] for name in wheel.namelist() if ".dist-info" not in name} == {"swipe_torch"}
        assert code <= {name.removeprefix("swipe_torch/") for name in wheel.namelist()}
        wheel.extractall(tmp_path / "site")
    output, errors = start_command(
        "infer", f"video={clip}", cwd=tmp_path, PYTHONPATH=str(tmp_path / "site")
    ).communicate()
    assert "Placed 12 frames" in output, errors
    server = start_command("studio", "browser=false", cwd=tmp_path, PYTHONPATH=str(tmp_path / "site"))
    try:
        address = re.search(r"http\S+", server.stdout.readline())[0]
        assert b"Drop a video" in urlopen(address).read() and b"EventSource" in urlopen(f"{address}main.js").read()
    finally:
        server.terminate()
        server.communicate()
