"""A Ray that stays on this machine. By itself it listens on every interface, and joins any cluster that it finds."""

import os
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, open_dict, read_write

_OPTIONS = {"address": "local", "_node_ip_address": "127.0.0.1", "include_dashboard": False}
# Ray reads these when it is imported. Despite its name, the first keeps it on loopback on Linux too.
_ENVIRONMENT = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}


class PrivateRay(Callback):
    """Changes the Ray launcher's options before a sweep, unless they or RAY_ADDRESS give a cluster."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        if not config.hydra.launcher._target_.endswith(".RayLauncher"):
            return
        init = config.hydra.launcher.ray.init
        if (init.get("address") or os.environ.get("RAY_ADDRESS") or "local") != "local":
            return
        with read_write(init), open_dict(init):
            init.update({key: value for key, value in _OPTIONS.items() if init.get(key) is None})
        os.environ.update(_ENVIRONMENT)
        if not init.include_dashboard:
            from ray._private.node import Node

            # With no dashboard, this server only gathers usage statistics, and asks the clouds' metadata addresses.
            Node.start_api_server = lambda *_, **__: None  # type: ignore[method-assign]
