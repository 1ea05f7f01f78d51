import pytest

from custom_components.stp16.driver.config import ChainConfig
from custom_components.stp16.driver.errors import InputError
from tests.fakes.board import wiring


@pytest.mark.quick
@pytest.mark.parametrize(
    ("safe", "unsafe", "message"),
    [
        ({"speed_hz": 20_000_000}, {"speed_hz": 30_000_000}, "to 20000000 Hz"),
        ({"pca9685_address": 0x71}, {"pca9685_address": 0x70}, "0x70"),
    ],
)
def test_what_is_refused_for_a_new_chain_still_loads_when_stored(safe, unsafe, message):
    ChainConfig(wiring=wiring("spi", "pca9685", **safe)).validate(new=True)
    config = ChainConfig(wiring=wiring("spi", "pca9685", **unsafe))
    config.validate()
    with pytest.raises(InputError, match=message):
        config.validate(new=True)
