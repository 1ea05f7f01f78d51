"""The forms warn about a current or a clock beyond a chip's limits, and the chain still starts."""

import pytest

from .forms import attach


@pytest.mark.parametrize(
    ("model", "r_ext", "advice", "safe_r_ext"),
    [
        ("tlc5917", 3000, "1875 Ω or less", 1875),
        ("tlc5926", 1900, "1875 Ω or less", 1875),
        ("stap16dps05", 200, "217 Ω or more", 217),
        ("stp16cpc26", 217, "239 Ω or more", 239),
        ("tlc5916", 157, "172 Ω or more", 172),
    ],
)
@pytest.mark.parametrize("stage", ["none", "transistor"])
async def test_the_advised_r_ext_ends_the_warning(home, model, r_ext, advice, safe_r_ext, stage):
    form = await home.flow("simulator", model=model, stage=stage, r_ext=r_ext, until="warnings")
    assert advice in form["description_placeholders"]["warnings"]
    done = await home.flow(
        "simulator", model=model, stage=stage, r_ext=safe_r_ext, until="warnings"
    )
    assert done["type"] == "create_entry"


@pytest.mark.parametrize(
    ("chips", "speed_hz", "warns"),
    [(2, 20_000_000, True), (2, 19_000_000, False), (1, 20_000_000, False)],
)
async def test_a_fast_clock_is_a_warning_only_for_a_chain(home, chips, speed_hz, warns):
    attach(home, "spi", model="tlc5926", chips=chips)
    form = await home.flow("spi", model="tlc5926", chips=chips, speed_hz=speed_hz, until="warnings")
    assert (form["type"] == "menu") is warns
    if warns:
        assert "up to 19 MHz" in form["description_placeholders"]["warnings"]


async def test_a_stored_chain_beyond_the_limits_starts_and_its_options_warn(home):
    await home.add("spi", model="tlc5926", chips=2, r_ext=3000, pins={"speed_hz": 30_000_000})
    await home.call("light.turn_on", 3)
    assert home.leds.lit() == [3]
    warnings = (await home.options(until="warnings"))["description_placeholders"]["warnings"]
    assert "too low to be accurate" in warnings
    assert "too fast for a chain" in warnings
