"""A light for each connected output, or for each fixture in place of its outputs'."""

from typing import Any

from homeassistant.components.light import (
    ATTR_BRIGHTNESS,
    ATTR_COLOR_TEMP_KELVIN,
    ATTR_EFFECT,
    ATTR_FLASH,
    ATTR_TRANSITION,
    EFFECT_OFF,
    FLASH_LONG,
    FLASH_SHORT,
    ColorMode,
    LightEntity,
    LightEntityFeature,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .coordinator import Chain, Stp16ConfigEntry
from .driver.dimming import Dimming
from .entity import Stp16Entity, async_keep_only
from .errors import refusal
from .fixtures import Fixture, LightState

# Commands must not queue: those of one turn of the loop reach the pins in one frame.
PARALLEL_UPDATES = 0

_FLASHES = {FLASH_SHORT: 1, FLASH_LONG: 5}


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the lights."""
    chain = entry.runtime_data
    lights = async_keep_only(chain, [Stp16Light(chain, one) for one in chain.bank.lights.values()])
    add_entities([light for light in lights if light.fixture.name is None])
    for light in lights:
        if light.fixture.key in entry.subentries:
            add_entities([light], config_subentry_id=light.fixture.key)


class Stp16Light(Stp16Entity, LightEntity):
    """Reports its target. Fades, effects and flashes run in the worker."""

    def __init__(self, chain: Chain, fixture: Fixture) -> None:
        """Offer what the fixture and the chain's mode of dimming can do."""
        super().__init__(chain, fixture.key, fixture.key)
        self.fixture = fixture
        if fixture.name is None:
            self._attr_translation_key = "output"
            self._attr_translation_placeholders = {"number": str(fixture.outputs[0])}
        else:
            self._attr_translation_key = "fixture"
            self._attr_name = None
            self._attr_device_info = DeviceInfo(
                identifiers={(DOMAIN, fixture.key)},
                name=fixture.name,
                via_device_id=chain.device_id,
            )
        self._attr_effect_list = [EFFECT_OFF, *chain.bank.effects]
        self._attr_supported_features = LightEntityFeature.EFFECT | LightEntityFeature.FLASH
        self._mode = ColorMode.ONOFF
        if chain.config.dimming is not Dimming.NONE:
            self._attr_supported_features |= LightEntityFeature.TRANSITION
            self._mode = ColorMode.BRIGHTNESS
        modes = set()
        if fixture.has_kelvin:
            self._attr_min_color_temp_kelvin, self._attr_max_color_temp_kelvin = (
                fixture.kelvin_range
            )
            modes.add(ColorMode.COLOR_TEMP)
        if fixture.has_colour:
            self._mode = ColorMode(fixture.kind)
            modes.add(self._mode)
        self._attr_supported_color_modes = modes or {self._mode}

    @property
    def _state(self) -> LightState:
        return self.chain.bank.states[self.fixture.key]

    @property
    def is_on(self) -> bool:
        """Whether the light is on."""
        return self._state.on

    @property
    def brightness(self) -> int:
        """The brightness."""
        shown = self.chain.confirmed[self.fixture.key]
        # One call that steps many lights must find each at the shared level from before it.
        shared = shown.on and self.chain.config.dimming is Dimming.SHARED
        return (shown if shared else self._state).brightness

    @property
    def effect(self) -> str:
        """The running effect."""
        return self._state.effect or EFFECT_OFF

    @property
    def color_mode(self) -> ColorMode:
        """How the colour was last given."""
        return ColorMode.COLOR_TEMP if self._state.kelvin else self._mode

    @property
    def color_temp_kelvin(self) -> int | None:
        """The colour temperature."""
        return self._state.kelvin

    @property
    def rgb_color(self) -> Any:
        """The colour. Only the property of the present colour mode is read."""
        return self._state.colour

    rgbw_color = rgbww_color = rgb_color

    async def async_turn_on(self, **kwargs: Any) -> None:
        """Turn on or change the light. A command that names no effect ends the running one."""
        chain, key = self.chain, self.fixture.key
        effect = kwargs.get(ATTR_EFFECT, EFFECT_OFF)
        if effect != EFFECT_OFF and effect not in chain.bank.effects:
            raise refusal("unknown_effect", effect=effect, effects=", ".join(chain.bank.effects))
        old = self._state
        state = LightState(
            on=True,
            brightness=kwargs.get(ATTR_BRIGHTNESS) or chain.bank.brightness(key),
            colour=old.colour,
            kelvin=old.kelvin,
            effect=None if effect == EFFECT_OFF else effect,
        )
        if colour := kwargs.get(f"{self._mode}_color"):
            # Black gives no light, so it is off, and the colour before it is kept.
            state = state._replace(colour=tuple(colour), kelvin=None) if any(colour) else old.off()
        elif ATTR_COLOR_TEMP_KELVIN in kwargs:
            state = self.fixture.fit(
                state._replace(colour=None, kelvin=kwargs[ATTR_COLOR_TEMP_KELVIN])
            )
        if flash := kwargs.get(ATTR_FLASH):
            # A lit light flashes dark, unless it is given something else to show.
            if old.on and (state[:4] == old[:4] or chain.config.dimming is Dimming.SHARED):
                state = old.off()
            await chain.async_set({}, 0, chain.flash(key, state, _FLASHES[flash]))
        else:
            await chain.async_set({key: state}, kwargs.get(ATTR_TRANSITION))

    async def async_turn_off(self, **kwargs: Any) -> None:
        """Turn the light off."""
        chain, key, old = self.chain, self.fixture.key, self._state
        flash = kwargs.get(ATTR_FLASH)
        extra = chain.flash(key, old._replace(on=True), _FLASHES[flash]) if flash else ()
        await chain.async_set({key: old.off()}, 0 if flash else kwargs.get(ATTR_TRANSITION), extra)
