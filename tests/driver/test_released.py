"""Code that was written against a release keeps working, and so do the boards that it prepared."""

from dataclasses import replace
import json

import pytest

from custom_components.stp16.driver._inputs.engine import InputEngine
from custom_components.stp16.driver._pico.board.commands import ON
from custom_components.stp16.driver._pico.wifi import bundle
from custom_components.stp16.driver._pico.wifi.finder import identify
from custom_components.stp16.driver._pico.wifi.move import move
from tests.fakes.pico_w import KEY, NAME
from tests.moves import moves

from .public_names import RELEASED, public_names
from .stairs import sample, stairs_on
from .wifi import error_of, on_the_air

pytestmark = pytest.mark.quick

# The picture that the board of release a3195e7 has saved.
LIGHTS = {1: 1, 2: 0.5}
# The board of release 5a051ae has saved one lit output, and stairs with four inputs. The motion
# light has a brightness of 60 % and a wait of 5 s. The sensor at the top is inverted.
LAMP, STAIRS = {9: 1}, dict.fromkeys(range(4), 0.28)
BOTTOM, TOP, WALL = 7, 8, 9

bench = pytest.fixture(on_the_air, name="bench")


def takes_the_same_calls(old, new):
    """Tell whether parameters are as before, but for further ones with defaults."""
    positional = [one for one in old if not one.startswith("keyword ")]
    added = set(new).difference(old)
    return (
        new[: len(positional)] == positional
        and set(old) <= set(new)
        and all("=" in one for one in added)
    )


def test_every_released_name_takes_the_same_calls():
    present = public_names()
    for name, old in json.loads(RELEASED.read_text()).items():
        assert name in present
        assert takes_the_same_calls(old, present[name]), name


@pytest.mark.parametrize(
    "new", [["a"], ["b=1", "a"], ["a", "b=2"], ["a", "c=0", "b=1"], ["a", "b=1", "keyword c"]]
)
def test_a_changed_signature_is_caught(new):
    assert takes_the_same_calls(["a", "b=1"], ["a", "b=1", "keyword c=0"])
    assert not takes_the_same_calls(["a", "b=1"], new)


def with_the_files_of(release, bench):
    """Return a bench whose board has the files of a release, and no host."""
    bench.start({})
    bench.vanish()
    bench.pico.unplug()
    bench.flash.files.clear()
    bench.flash.folders.clear()
    for path, text in json.loads(RELEASED.with_name(f"pico_w_{release}.json").read_text()).items():
        bench.flash.put(path, text.encode("latin-1"))
    bench.pico.plug()
    bench.clock.sleep(3)
    return bench


@pytest.fixture
def released(bench):
    return with_the_files_of("a3195e7", bench)


@pytest.fixture
def released_with_inputs(bench):
    return with_the_files_of("5a051ae", bench)


def test_a_released_board_updates_itself_over_wifi_and_keeps_its_picture(released):
    bench, loader = released, released.flash.files["main.py"]
    assert bench.shares() == LIGHTS
    bench.leds.clear()
    bench.open(LIGHTS)
    assert bench.leds.longest_dark_s < 0.5
    bench.run(200)
    bench.set({3: 1})
    assert bench.shares() == LIGHTS | {3: 1}
    bench.run(70)
    assert bench.after_a_power_cut() == LIGHTS | {3: 1}
    bench.run(15)
    assert (bench.figures["program"], bench.pico.crashes) == (bundle.bundle().version, [])
    assert bench.flash.files["main.py"] == loader


def test_a_released_board_learns_to_light_stairs_alone(released):
    bench = released
    engine = InputEngine(replace(bench.config, power_on=(0, 1, 0.5, *[0] * 13)), bench.clock)
    engine.set_up(stairs_on(7, outputs=[4, 5]))
    engine.open(moves(LIGHTS))
    bench.board.run(200, engine)
    engine.close(hold=True)
    assert bench.after_a_power_cut() == LIGHTS
    bench.pico.set_input(7, 1)
    sample(bench, 1)
    assert bench.shares() == LIGHTS | {4: 1, 5: 1}


def test_a_released_board_can_be_driven_if_its_update_fails(released):
    bench = released
    bench.flash.capacity = sum(map(len, bench.flash.files.values())) + 9000
    bench.open({4: 1})
    bench.set({5: 0.5}, fade_s=1)
    bench.run(5)
    assert (bench.shares(), bench.pico.crashes) == ({4: 1, 5: 0.5}, [])
    assert error_of(move, NAME, KEY, "Attic", "", hosts=lambda: [""]) == "old_program"


def test_a_released_board_on_wpa3_updates_itself_within_one_start(released):
    bench = released
    bench.air.wpa3_only = True
    identify("", KEY, name=NAME, wait_s=200)
    bench.open(LIGHTS)
    assert bench.figures["program"] == bundle.bundle().version


def walk(bench, pin, level):
    """Trip an input, with no host. Return the first step to light, and the light at the end."""
    bench.pico.set_input(pin, level)
    sample(bench, 0.14)
    early = bench.shares()
    first = max(STAIRS, key=lambda step: early.get(step, 0))
    sample(bench, 1.2)
    light = bench.shares()
    bench.pico.set_input(pin, None)
    sample(bench, 6.5)
    assert bench.shares() == LAMP
    return first, light


def test_a_released_board_with_inputs_updates_itself_and_still_lights_its_stairs(
    released_with_inputs,
):
    bench, loader = released_with_inputs, released_with_inputs.flash.files["main.py"]
    assert bench.shares() == LAMP
    # This host sends no set-up of inputs, so the new program has only what the release stored.
    bench.open(LAMP)
    bench.run(125)
    assert (bench.figures["program"], bench.pico.crashes) == (bundle.bundle().version, [])
    bench.vanish()
    assert bench.after_a_power_cut() == LAMP
    assert bench.flash.files["stp16_wifi/good"] == bundle.bundle().version.encode()
    assert bench.flash.files["main.py"] == loader
    assert walk(bench, BOTTOM, 1) == (0, LAMP | STAIRS)
    assert walk(bench, TOP, 0) == (3, LAMP | STAIRS)
    assert walk(bench, WALL, 0)[1] == LAMP | STAIRS


def test_a_released_board_with_inputs_can_be_driven_if_its_update_fails(released_with_inputs):
    bench = released_with_inputs
    bench.flash.capacity = sum(map(len, bench.flash.files.values())) + 9000
    engine = InputEngine(bench.config, bench.clock)
    engine.set_up(stairs_on(BOTTOM, outputs=[4, 5]))
    engine.open(moves({6: 1}))
    sample(bench, 1, engine)
    assert not engine.statistics()["wifi"]["up_to_date"]
    # Home Assistant sees that the reports have no decisions, and from then on decides itself.
    assert "strips" not in engine.reports[-1]
    engine.set_up(stairs_on(BOTTOM, outputs=[4, 5])._replace(strips={}))
    sample(bench, 0.1, engine)
    bench.pico.set_input(BOTTOM, 1)
    sample(bench, 0.2, engine)
    assert engine.reports[-1]["events"] == [[BOTTOM, ON]]
    engine.close(hold=True)
    assert (bench.shares(), bench.pico.crashes) == ({6: 1}, [])
