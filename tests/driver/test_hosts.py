"""The proposed wirings on each Raspberry Pi, and the names of devices."""

from contextlib import closing
from dataclasses import replace

import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.dimming import Dimming
from custom_components.stp16.driver.engine import Engine
from custom_components.stp16.driver.errors import PortError
from custom_components.stp16.driver.ports import make_port
from custom_components.stp16.driver.ports._hosts import (
    cautions,
    proposed_wiring,
    with_lasting_names,
)
from custom_components.stp16.driver.ports.devices import find_devices
from custom_components.stp16.driver.wiring import OeSource, PortKind, Wiring
from tests.fakes.board import I2C, wiring
from tests.fakes.trees import TREES
from tests.moves import moves

every_pi = pytest.mark.parametrize("pi", TREES)


def lit_by(board, wired, leds):
    """Ask for output 5 alone, and return what gives light."""
    engine = Engine(ChainConfig(wiring=wired, dimming=Dimming.NONE), board.clock)
    engine.open(moves({5: 1}))
    lit = leds.lit()
    engine.close(hold=False)
    return lit


@every_pi
@pytest.mark.parametrize("port", ["gpio", "spi", "spi_expander", "i2c_expander"])
@pytest.mark.parametrize("oe", [None, "pin", "pwm", "pca9685"])
def test_a_chain_wired_by_the_manual_works_as_proposed(board, pi, port, oe):
    tree, port, chosen = board.boot(pi), PortKind(port), {"oe_source": oe} if oe else {}
    soldered = replace(
        Wiring.proposed(port), device=f"{tree.spi0}:0", pwm_channel=tree.gpio18_channel, **chosen
    )
    if oe == "pca9685":
        soldered = replace(soldered, pwm_channel=0)
    leds = board.attach(ChainConfig(wiring=soldered))
    proposed = proposed_wiring(port, **chosen)
    assert lit_by(board, proposed, leds) == [5]
    assert not leds.gate, "OE is driven high at the end"
    assert not leds.chips.violations
    assert not cautions(proposed)


@every_pi
def test_a_pi_with_its_buses_off_offers_only_gpio(board, pi):
    tree = board.boot(pi, buses=False)
    assert [find_devices(bus) for bus in ("spi", "i2c", "pwm")] == [[], [], []]
    proposed = proposed_wiring(PortKind.SPI)
    assert (proposed.oe_source, proposed.oe_device) == (OeSource.PIN, tree.gpio)
    with pytest.raises(PortError, match="SPI device for this wiring was not found"):
        Engine(ChainConfig(wiring=proposed), board.clock).open()


def test_what_is_chosen_is_kept(board):
    board.boot("pi5")
    assert proposed_wiring(PortKind.SPI, oe_device="pwmchip2").pwm_channel == 2
    proposed = proposed_wiring(PortKind.SPI, device="spidev1.0", pwm_channel=0)
    assert (proposed.device, proposed.pwm_channel) == ("spidev1.0", 0)


def test_a_device_that_may_not_be_read_is_left_for_opening_to_explain(board):
    board.denied = True
    proposed = with_lasting_names(proposed_wiring(PortKind.GPIO))
    with pytest.raises(PortError, match="No permission"):
        Engine(ChainConfig(wiring=proposed), board.clock).open()


@pytest.mark.parametrize("port", ["spi", "mcp23s17"])
@pytest.mark.parametrize("name", ["107d004000.spi:0", "spidev10.0", "{folder}/dev/spidev10.0"])
def test_the_boot_flash_is_not_opened_under_any_name(board, port, name):
    board.boot("pi5")
    wired = wiring(port, "ground", device=name.format(folder=board.folder))
    with closing(make_port(ChainConfig(wiring=wired), board.clock)) as opened:
        with pytest.raises(PortError, match=r"spidev10\.0 is the Raspberry Pi's boot flash"):
            opened.open()
        assert (board.held(), board.transfers) == ([], 0)


def test_a_chain_that_is_stored_on_an_hdmi_bus_still_runs(board):
    board.boot("pi4")
    wired = wiring("mcp23017", device="fef04500.i2c")
    leds = board.attach(ChainConfig(wiring=wired))
    board.i2c_elsewhere["i2c-20"][0x20] = board.i2c.pop(0x20)
    assert lit_by(board, wired, leds) == [5]


@every_pi
@pytest.mark.parametrize("port", [PortKind.SPI, PortKind.SPI_EXPANDER])
def test_spi1_draws_a_caution_before_the_pi_5(board, pi, port):
    board.boot(pi)
    found = cautions(proposed_wiring(port, device="spidev1.0"))
    assert [str(one)[:20] for one in found] == ["spidev1.0 has no DMA"] * (pi != "pi5")


def test_a_second_multiplexer_does_not_move_a_chain(board):
    board.add_multiplexer(0x71, on=1, first=22)
    name = next(one.name for one in find_devices("i2c") if one.path.name == "i2c-24")
    assert name == f"{I2C}/mux-0x71/channel-2"
    wired = wiring("mcp23017", device=name)
    leds = board.attach(ChainConfig(wiring=wired))
    board.number(0)
    board.add_multiplexer(0x70, on=1, first=22)
    board.add_multiplexer(0x71, on=1, first=26)
    board.i2c_elsewhere["i2c-28"][0x20] = board.i2c.pop(0x20)
    assert lit_by(board, wired, leds) == [5]


def test_a_stored_ordinal_still_works_and_claims_what_its_new_name_does(board):
    board.add_multiplexer(0x71, on=1, first=22)
    old, new, other = (
        replace(wiring("mcp23017", "pca9685"), device=name, oe_device=name)
        for name in (f"{I2C}/4", f"{I2C}/mux-0x71/channel-2", f"{I2C}/5")
    )
    leds = board.attach(ChainConfig(wiring=old))
    board.i2c_elsewhere["i2c-24"], board.i2c = board.i2c, {}
    assert lit_by(board, old, leds) == [5]
    assert with_lasting_names(old).claims == with_lasting_names(new).claims == new.claims
    assert not with_lasting_names(other).claims & new.claims


def test_a_multiplexer_behind_another_is_named_by_the_whole_way(board):
    board.add_multiplexer(0x70, on=1, first=22)
    board.add_multiplexer(0x74, on=23, first=26)
    names = [device.name for device in find_devices("i2c")]
    assert (names[0], names[-1]) == (I2C, f"{I2C}/mux-0x70/channel-1/mux-0x74/channel-3")


def test_a_multiplexer_that_is_numbered_below_its_bus_keeps_its_names(board):
    board.boot("pi3", buses=False)
    board.add_i2c("1-1:1.0", 7)
    board.add_multiplexer(0x70, on=7, first=3)
    assert find_devices("i2c")[1].label == "i2c-4 (1-1:1.0/mux-0x70/channel-1)"


@every_pi
def test_only_the_headers_gpio_chip_is_offered(board, pi):
    tree = board.boot(pi)
    assert [device.name for device in find_devices("gpio")] == [tree.gpio]


@pytest.mark.parametrize("controller", ["fe204600", "fe204800", "fe204a00", "fe204c00"])
def test_a_pi_4s_further_spi_buses_draw_a_caution(board, controller):
    board.add_spi(f"{controller}.spi", 3, 0)
    (caution,) = cautions(proposed_wiring(PortKind.SPI_EXPANDER, device="spidev3.0"))
    assert "spidev3.0 has no DMA" in str(caution)


@pytest.mark.parametrize(
    ("name", "rated_khz"),
    [("pcf8574", 100), ("mcp23008", 400), ("mcp23017", 400), ("pca9555", 400)],
)
def test_i2c_above_the_expanders_rating_draws_a_caution(board, name, rated_khz):
    assert not cautions(wiring(name, speed_hz=1000 * rated_khz))
    (caution,) = cautions(wiring(name, speed_hz=1000 * rated_khz + 1))
    assert f"{name.upper()} is rated for {rated_khz} kHz" in str(caution)


@pytest.mark.parametrize("name", ["mcp23017", "pcf8574", "pca9555"])
def test_the_slowest_i2c_keeps_within_its_time_out_on_an_idling_pi_4(board, name):
    config = ChainConfig(chips=9, wiring=wiring(name, speed_hz=10_000), dimming=Dimming.NONE)
    leds = board.attach(config)
    board.slowdown = 2.5
    engine = Engine(config, board.clock)
    engine.open(moves({5: 1}))
    assert (leds.lit(), engine.status.link, leds.chips.violations) == ([5], True, {})
    engine.close(hold=False)
