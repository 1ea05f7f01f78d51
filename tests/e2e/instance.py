"""A real Home Assistant process, driven through its HTTP and WebSocket interfaces."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
import os
import re
import shutil
import socket
import subprocess
import time

import aiohttp
import psutil
import requests

from tests.paths import INTEGRATION, ROOT

PYTHON = ROOT / ".venv/newest/bin/python"


def until(condition, seconds=60):
    """Return a condition's first true value."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "timed out"
        time.sleep(0.05)
    return value


def proposed(fields, chosen):
    """Return what the frontend would submit for a form in which only `chosen` was changed."""
    values = {}
    for field in fields:
        if (name := field["name"]) in chosen:
            values[name] = chosen[name]
        elif "schema" in field:
            values[name] = proposed(field["schema"], chosen)
        else:
            values[name] = field.get("description", {}).get("suggested_value", field.get("default"))
    return {name: value for name, value in values.items() if value is not None}


class Instance:
    """A process of the newest Home Assistant, with its own configuration folder and port."""

    def __init__(self, config):
        interfaces = [name for name, stats in psutil.net_if_stats().items() if stats.isup]
        assert interfaces == ["lo"], "Home Assistant calls out: run this under scripts/offline"
        self.config = config
        config.mkdir(parents=True, exist_ok=True)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = requests.Session()
        self.http.trust_env = False
        self.process = self.tokens = self.entry_id = None

    def install(self, source=INTEGRATION):
        target = self.config / "custom_components/stp16"
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))

    def start(self, command=None, seconds=120):
        if not command:
            (self.config / "configuration.yaml").touch()
        with (self.config / "output.log").open("a") as log:
            self.process = psutil.Popen(
                command
                or [PYTHON, "-P", "-m", "homeassistant", "--config", self.config, "--skip-pip"],
                cwd=self.config,
                env=os.environ | {"SETUP_PORT": str(self.port), "STP16_CONFIG": str(self.config)},
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        if not self.tokens:
            until(lambda: self._answer("/api/onboarding"), seconds)
            self._onboard()
        until(lambda: (self._answer("/api/config") or {}).get("state") == "RUNNING", seconds)

    def _answer(self, path):
        assert self.process.poll() is None, self.log
        try:
            response = self.http.get(self.url + path, timeout=60)
        except requests.ConnectionError:
            return None
        return response.ok and response.json()

    def _onboard(self):
        client = {"client_id": self.url + "/"}
        user = {"name": "Test", "username": "test", "password": "test", "language": "en"}
        code = self.post("/api/onboarding/users", client | user)["auth_code"]
        grant = client | {"grant_type": "authorization_code", "code": code}
        self.tokens = self.http.post(self.url + "/auth/token", data=grant).json()
        self.http.headers["Authorization"] = f"Bearer {self.tokens['access_token']}"
        self.post("/api/onboarding/core_config")
        self.post("/api/onboarding/analytics")
        self.post("/api/onboarding/integration", client | {"redirect_uri": self.url + "/"})
        self.tokens["access_token"] = self.ask(
            "auth/long_lived_access_token", client_name="tests", lifespan=1
        )
        self.http.headers["Authorization"] = f"Bearer {self.tokens['access_token']}"

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(60)
            finally:
                if self.process.poll() is None:
                    self.process.kill()

    @property
    def log(self):
        return (self.config / "output.log").read_text()

    def complaints(self):
        """Return the log's warnings and errors that involve the integration."""
        records = re.split(r"\n(?=\S*\d{4}-\d\d-\d\d )", self.log)
        return [
            record
            for record in records
            if re.search("WARNING|ERROR|CRITICAL|Warning|Traceback|[Dd]eprecat", record)
            and "stp16" in record.replace(str(self.config), "").replace(str(ROOT / ".venv"), "")
            and "which has not been tested by Home Assistant" not in record
        ]

    def workers(self):
        return [
            child for child in self.process.children() if "launch.py" in " ".join(child.cmdline())
        ]

    def get(self, path):
        response = self.http.get(self.url + path, timeout=300)
        assert response.ok, response.text
        return response.json()

    def post(self, path, data=None):
        response = self.http.post(self.url + path, json=data, timeout=300)
        assert response.ok, response.text
        return response.json()

    def converse(self, messages, at_once=1):
        """Send WebSocket commands in groups of `at_once`, and return their results."""

        async def talk():
            async with (
                aiohttp.ClientSession() as session,
                session.ws_connect(self.url + "/api/websocket") as ws,
            ):
                await ws.receive_json()
                await ws.send_json({"type": "auth", "access_token": self.tokens["access_token"]})
                await ws.receive_json()
                replies = []
                for number, message in enumerate(messages, 1):
                    await ws.send_json(message | {"id": number})
                    while len(replies) < number and (
                        number % at_once == 0 or number == len(messages)
                    ):
                        replies.append(await ws.receive_json())
            assert all(reply["success"] for reply in replies), [
                reply for reply in replies if not reply["success"]
            ]
            return [reply["result"] for reply in replies]

        with ThreadPoolExecutor(1) as pool:  # Playwright has a loop running in this thread
            return pool.submit(asyncio.run, talk()).result()

    def ask(self, kind, **fields):
        return self.converse([{"type": kind, **fields}])[0]

    def states(self, prefix=""):
        states = self.get("/api/states")
        return {
            state["entity_id"]: state for state in states if state["entity_id"].startswith(prefix)
        }

    def state(self, entity_id):
        return self.get(f"/api/states/{entity_id}")["state"]

    def call(self, action, **data):
        self.post(f"/api/services/{action.replace('.', '/')}", data)

    def act(self, action, **data):
        """Call one of the integration's actions on the latest chain."""
        query = "?return_response" * (action in ("check_outputs", "read_simulator"))
        result = self.post(
            f"/api/services/stp16/{action}{query}", {"config_entry_id": self.entry_id, **data}
        )
        return result["service_response"] if query else None

    def repairs(self):
        """Return the repairs, except those about timing, which a busy machine can cause."""
        return [
            issue["translation_key"]
            for issue in self.ask("repairs/list_issues")["issues"]
            if issue["domain"] == "stp16"
            and not issue["issue_id"].startswith(("late_frames", "slow_bus"))
        ]

    def flow(self, kind, handler, menu=None, /, **values):
        """Run a flow to its end or first error. Fields not in `values` keep their proposals."""
        path = f"/api/config/config_entries/{kind}"
        step = self.post(path, handler)
        while step["type"] in ("menu", "form", "progress") and not step.get("errors"):
            url = f"{path}/{step['flow_id']}"
            if step["type"] == "progress":
                time.sleep(0.1)
                step = self.get(url)
            elif step["type"] == "form":
                step = self.post(url, proposed(step["data_schema"], values))
            elif menu in step["menu_options"]:
                step = self.post(url, {"next_step_id": menu})
            else:
                break
        return step

    def add_chain(self, port="simulator", **values):
        step = self.flow("flow", {"handler": "stp16"}, port, **{"name": "Bench"} | values)
        assert step["type"] == "create_entry", (
            step.get("errors"),
            step.get("description_placeholders"),
        )
        self.entry_id = step["result"]["entry_id"]

    def set_options(self, **values):
        step = self.flow("options/flow", {"handler": self.entry_id}, **values)
        assert step["type"] == "create_entry"

    def reload(self):
        self.post(f"/api/config/config_entries/entry/{self.entry_id}/reload")
