"""The product's main job, in the newest Home Assistant, from each way of installing it."""

import shutil
import subprocess
from zipfile import ZipFile

import psutil
import pytest

from tests.expected import cie
from tests.paths import ROOT

from .instance import until

AUTOMATION = """
automation:
  - triggers: [{trigger: event, event_type: doorbell}]
    actions: [{action: light.toggle, target: {entity_id: light.bench_output_3}}]
"""
LEVELS = {0: 1, 1: 64, 2: 128, 3: 255}


def run(*command, **how):
    return subprocess.run(command, check=True, capture_output=True, text=True, **how).stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """Return a git repository of the files as they are now."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run(
        "git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT
    ).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run(
        "git",
        "-c",
        "user.name=Test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-m",
        "Test",
        cwd=folder,
    )
    return folder


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return run(ROOT / "scripts/release", "--output", tmp_path_factory.mktemp("dist")).split()


def on(home, prefix, suffix=""):
    states = home.states(prefix).items()
    return sorted(
        name for name, state in states if name.endswith(suffix) and state["state"] == "on"
    )


def power_save_is(home, expected):
    sensors = [home.state(f"binary_sensor.bench_chip_{chip}_power_save") == "on" for chip in (0, 1)]
    return sensors == home.act("read_simulator")["power_save"] == expected


@pytest.mark.parametrize("source", ["zip", "clone"])
def test_the_main_job(home, source, release, repository, tmp_path):
    if source == "zip":
        ZipFile(release[0]).extractall(home.config)
        assert (home.config / "blueprints/automation/stp16/gauge.yaml").exists()
    else:
        run("git", "clone", repository.as_uri(), tmp_path / "clone")
        home.install(tmp_path / "clone/custom_components/stp16")
    (home.config / "configuration.yaml").write_text(AUTOMATION)
    home.start()

    home.add_chain(chips=2)
    assert set(home.states("light.")) == {f"light.bench_output_{output}" for output in range(32)}
    assert power_save_is(home, [True, True])
    home.post("/api/events/doorbell")
    until(lambda: on(home, "light.") == ["light.bench_output_3"])

    for output, level in LEVELS.items():
        home.call("light.turn_on", entity_id=f"light.bench_output_{output}", brightness=level)
    reading = home.act("read_simulator")
    light = reading["light"]
    assert [share / light[3] for share in light[:4]] == pytest.approx(
        list(map(cie, LEVELS.values())), abs=0.001
    )
    assert all(light[:4])
    assert not any(light[4:])
    assert power_save_is(home, [False, True])

    for faults, expected in (({5: "open", 16: "short"}, [16, 5]), ({5: "none", 16: "none"}, [])):
        for output, fault in faults.items():
            home.act("simulate_fault", output=output, fault=fault)
        home.call("button.press", entity_id="button.bench_check_outputs")
        assert on(home, "binary_sensor.", "_fault") == [
            f"binary_sensor.bench_output_{n}_fault" for n in expected
        ]
    assert home.act("read_simulator") == reading
    assert reading["violations"] == 0

    workers = home.workers()
    home.stop()
    assert len(workers) == 1
    assert not workers[0].is_running()
    home.start()
    assert home.act("read_simulator") == reading
    assert home.complaints() == []


def test_the_worker_does_not_outlive_a_killed_home_assistant(home):
    home.install()
    home.start()
    home.add_chain()
    home.call("light.turn_on", entity_id="light.bench_output_0", brightness=9)
    (worker,) = home.workers()
    home.process.kill()

    def gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert until(gone)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_bench_command_installs_alone(source, release, repository, tmp_path):
    python = ROOT / ".venv/test/bin/python"
    run(python, "-m", "venv", "--without-pip", tmp_path / "venv")
    package = release[1] if source == "wheel" else f"git+{repository.as_uri()}"
    offline = ("--no-index", "--find-links", ROOT / ".venv/wheels")
    run(
        python,
        "-m",
        "pip",
        "--python",
        tmp_path / "venv/bin/python",
        "install",
        *offline,
        package,
        cwd=tmp_path,
    )
    command = [tmp_path / "venv/bin/stp16", "set", "--port", "simulator", "2=255", "--seconds", "0"]
    assert "simulated light: 2=100.00%" in run(*command, cwd=tmp_path)
    assert not list(tmp_path.rglob("custom_components"))


def test_a_release_has_one_version_and_the_given_address(repository, tmp_path):
    copy = shutil.copytree(repository, tmp_path / "copy")
    script = (ROOT / ".venv/test/bin/python", copy / "scripts/build_release.py")
    archive, wheel = run(*script, "--repository", "https://example.org/owner/name.git").split()
    manifest = ZipFile(archive).read("custom_components/stp16/manifest.json").decode()
    assert '"issue_tracker": "https://example.org/owner/name/issues"' in manifest
    assert f'"version": "{wheel.split("-")[-4]}"' in manifest
    assert wheel.startswith(archive.removesuffix(".zip"))
