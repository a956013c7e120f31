"""A short drive in Firefox and WebKit, through the W3C WebDriver commands that both understand."""

import base64
import io
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

# No name resolves, and the services that would start without one are off, so Firefox reaches only loopback.
OFFLINE_FIREFOX = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "toolkit.telemetry.server": "",
    "app.update.disabledForTesting": True,
    "dom.push.connection.enabled": False,
}


def eventually(check, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@contextmanager
def running(command, home, **environment):
    process = subprocess.Popen(
        command,
        env=os.environ | {"HOME": str(home)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    try:
        yield process
    finally:
        process.terminate()
        process.wait()
        process.stdout.close()


def firefox(stack, home, port):
    from marionette_driver.marionette import Marionette

    preferences = OFFLINE_FIREFOX | {"marionette.port": port}
    (home / "user.js").write_text("".join(f"user_pref({json.dumps(item)[1:-1]});\n" for item in preferences.items()))
    stack.enter_context(running(["firefox-esr", "--headless", "--marionette", "--no-remote", "--profile", home], home))
    driver = Marionette("127.0.0.1", port=port)
    driver.raise_for_port(timeout=120)
    driver.start_session()
    stack.callback(driver.delete_session)
    return (
        driver.navigate,
        lambda script: driver.execute_script(script, sandbox=None),
        lambda actions: driver._send_message("WebDriver:PerformActions", actions),
        lambda: base64.b64decode(driver.screenshot(full=False)),
    )


def webkit(stack, home, port):
    from selenium import webdriver

    screen = stack.enter_context(
        running(["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1400x1000x24"], home)
    )
    display = f":{screen.stdout.readline().strip()}"
    stack.enter_context(
        running(["WebKitWebDriver", "--host=127.0.0.1", f"--port={port}"], home, DISPLAY=display, NO_AT_BRIDGE="1")
    )
    eventually(lambda: listening(port))
    options = webdriver.WebKitGTKOptions()
    options.binary_location = str(next(Path("/usr/lib").glob("*/webkit2gtk-4.*/MiniBrowser")))
    options.add_argument("--automation")
    options.ignore_local_proxy_environment_variables()
    driver = webdriver.Remote(f"http://127.0.0.1:{port}", options=options)
    stack.callback(driver.quit)
    return (
        driver.get,
        driver.execute_script,
        lambda actions: driver.execute("actions", actions),
        driver.get_screenshot_as_png,
    )


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("start", "program"), [(firefox, "firefox-esr"), (webkit, "WebKitWebDriver")])
@pytest.mark.slow
def test_the_scene_follows_a_drag(filled, served, tmp_path, start, program):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with ExitStack() as stack:
        visit, run, act, screenshot = start(stack, tmp_path, port)

        def frame_at_rest():
            return run("return document.getElementById('stage').getAttribute('aria-busy') === 'false' && location.hash")

        def dot():
            pixels = np.asarray(Image.open(io.BytesIO(screenshot())).convert("RGB"), int)
            red = np.argwhere((pixels[..., 0] > 180) & (pixels[..., 1] < 70))
            # A screenshot can come before the picture has been painted.
            return red.mean(0)[::-1].round().astype(int).tolist() if len(red) else None

        for page in ((filled.folder / "index.html").as_uri(), served):
            visit(f"{page}#frame=12")
            assert eventually(frame_at_rest) == "#frame=12"
            x, y = eventually(dot)
            moves = [{"type": "pointerMove", "x": x - 20 * step, "y": y, "duration": 16} for step in range(11)]
            press, release = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
            stroke = [moves[0], press, *moves[1:], {"type": "pause", "duration": 400}, release]
            act(
                {
                    "actions": [
                        {"type": "pointer", "id": "mouse", "parameters": {"pointerType": "mouse"}, "actions": stroke}
                    ]
                }
            )
            eventually(lambda: frame_at_rest() not in (False, "#frame=12"))
            assert eventually(lambda end=(x - 200, y): dot() == pytest.approx(end, abs=5))
