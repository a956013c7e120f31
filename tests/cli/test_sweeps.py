import argparse
import shutil
import time
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest
from omegaconf import OmegaConf

from swipe_torch import build_mosaic, load_mosaic
from swipe_torch.cli.local_ray import PrivateRay
from tests.support import encode, slide, start_command

VIDEOS = "video=a (1).mp4,broken.mp4,'b,2.mp4'"


@pytest.fixture
def videos(tmp_path, clip):
    shutil.copy(clip, tmp_path / "a (1).mp4")
    encode(tmp_path / "b,2.mp4", slide(6, step=(-5, 3)))
    (tmp_path / "broken.mp4").write_text("no video")


def assert_equal_to_serial_runs(tmp_path):
    made = [name + suffix for name in ("0_a (1)_mosaic", "2_b,2_mosaic") for suffix in ("", ".swipe.json")]
    assert sorted(path.name for path in (tmp_path / "all").iterdir()) == made
    for number, name in ((0, "a (1)"), (2, "b,2")):
        assert load_mosaic(tmp_path / f"all/{number}_{name}_mosaic") == build_mosaic(
            tmp_path / f"{name}.mp4", tmp_path / f"serial{number}"
        )


def test_one_bad_video_does_not_stop_a_sweep(command, videos, tmp_path):
    status, _, errors = command("infer", "--multirun", VIDEOS, "out=all")
    assert status == 1
    assert "error: job 1: broken.mp4: not a video" in errors
    assert {path.suffix or path.name for path in tmp_path.iterdir()} == {".mp4", "all"}
    assert_equal_to_serial_runs(tmp_path)


def test_a_parameter_sweep_gives_each_job_its_own_output(command, clip, tmp_path):
    assert command("infer", "-m", f"video={clip}", "method=default,ncc", "stride=2")[0] == 0
    assert [load_mosaic(path).settings["method"]["name"] for path in sorted(tmp_path.glob("*/"))] == ["default", "ncc"]


def watched(process):
    """The addresses that its descendants listen on until it ends, and the names in their commands."""
    addresses, programs = set(), set()
    while process.poll() is None:
        with suppress(psutil.Error):
            for child in [own := psutil.Process(process.pid), *own.children(recursive=True)]:
                programs |= {Path(word).name for word in child.cmdline()[:3]}
                addresses |= {one.laddr.ip for one in child.net_connections() if one.status == psutil.CONN_LISTEN}
        time.sleep(0.2)
    return [ip_address(address.removeprefix("::ffff:")) for address in addresses], programs


@pytest.mark.parametrize(("option", "variable"), [("auto", ""), (None, "127.0.0.1:6379")])
def test_ray_is_left_alone_when_it_is_given_an_address(monkeypatch, option, variable):
    monkeypatch.setenv("RAY_ADDRESS", variable)
    launcher = {"_target_": "plugin.RayLauncher", "ray": {"init": {"address": option}}}
    PrivateRay().on_multirun_start(config := OmegaConf.create({"hydra": {"launcher": launcher}}))
    assert config.hydra.launcher == launcher


@pytest.mark.slow
def test_a_sweep_on_ray_stays_on_loopback_and_equals_the_serial_runs(videos, tmp_path, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    # Without this file Ray asks the cloud metadata addresses where it runs, even with usage statistics off.
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    process = start_command(
        *("infer", "--multirun", VIDEOS, "out=all", "device=cpu", "hydra/launcher=ray"),
        *(f"++hydra.launcher.ray.init.{option}" for option in ("num_cpus=2", "num_gpus=0")),
        cwd=tmp_path,
        HOME=str(home),
        # By default Ray's workers yield to everything else, and starve beside other tests.
        RAY_worker_niceness="0",
    )
    listening, programs = watched(process)
    errors = process.communicate()[1]
    assert listening and all(address.is_loopback for address in listening)
    assert "raylet" in programs and "dashboard.py" not in programs
    assert process.returncode == 1
    assert "Started a local Ray instance" in errors
    assert "broken.mp4: not a video" in errors and "Traceback" not in errors
    assert_equal_to_serial_runs(tmp_path)


@pytest.mark.slow
def test_submitit_passes_its_jobs_through_the_current_folder(clip, tmp_path):
    process = start_command("infer", "-m", f"video={clip}", "hydra/launcher=submitit_local", cwd=tmp_path)
    errors = process.communicate(timeout=600)[1]
    assert process.returncode == 0, errors
    assert list(tmp_path.glob("sweep-logs/*/.submitit/*/*_submitted.pkl"))
    assert load_mosaic(tmp_path / "0_clip_mosaic").frames[-1].x == pytest.approx(88, abs=0.3)


def test_hydras_flags_survive_the_stricter_argparse_of_python_3_14(command, monkeypatch):
    add_action = argparse.ArgumentParser._add_action

    def strict(parser, action):
        if not isinstance(action.help, str | None):
            raise ValueError("badly formed help string")
        return add_action(parser, action)

    monkeypatch.setattr(argparse.ArgumentParser, "_add_action", strict)
    assert "stride: 3" in command("infer", "--cfg", "job", "stride=3")[1]
