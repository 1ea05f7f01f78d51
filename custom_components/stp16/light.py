"""The lights: one for each fixture and each other connected output, and the motion lights."""

import asyncio
from typing import Any

from homeassistant.components.light import (
    ATTR_BRIGHTNESS,
    ATTR_COLOR_TEMP_KELVIN,
    ATTR_EFFECT,
    ATTR_FLASH,
    ATTR_RGB_COLOR,
    ATTR_RGBW_COLOR,
    ATTR_RGBWW_COLOR,
    ATTR_TRANSITION,
    EFFECT_OFF,
    FLASH_LONG,
    FLASH_SHORT,
    ColorMode,
    LightEntity,
    LightEntityDescription,
    LightEntityFeature,
)
from homeassistant.const import EntityCategory
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .control.command import Command, read_transition
from .driver._pico.board.motion import DISMISS, TURN_OFF, TURN_OFF_WHEN_EMPTY
from .driver.animation import EFFECTS, STRIP_EFFECTS
from .driver.dimming import Dimming
from .entity import MotionEntity, Stp16Entity, async_provide
from .errors import refusal
from .model.fixtures import Fixture, LightState
from .runtime.chain import Chain, Stp16ConfigEntry

# Commands must not queue: those of one turn of the loop reach the pins in one frame.
PARALLEL_UPDATES = 0

_FLASHES = {FLASH_SHORT: 1, FLASH_LONG: 5}
_COLOUR_ATTRIBUTES = {
    ColorMode.RGB: ATTR_RGB_COLOR,
    ColorMode.RGBW: ATTR_RGBW_COLOR,
    ColorMode.RGBWW: ATTR_RGBWW_COLOR,
}
MOTION = (LightEntityDescription(key="motion_light", translation_key="motion_light"),)


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the lights."""
    chain = entry.runtime_data
    async_provide(
        chain,
        add_entities,
        lambda: [
            *(Stp16Light(chain, fixture) for fixture in chain.settings.lights.values()),
            *MotionLightEntity.all_of(chain, MOTION),
        ],
    )


class Stp16Light(Stp16Entity, LightEntity):
    """The light of an output or a fixture.

    Its state is the state that a fade will end in. The worker runs the fades, effects and flashes.
    """

    def __init__(self, chain: Chain, fixture: Fixture) -> None:
        is_output = fixture.name is None and not fixture.strip
        device = None if is_output else fixture.strip or fixture.key
        super().__init__(chain, fixture.key, fixture.key, device)
        self._key, self._first_fixture = fixture.key, fixture
        if is_output:
            self._attr_translation_key = "output"
            self._attr_translation_placeholders = {"number": str(fixture.outputs[0])}
        elif fixture.strip:
            self._attr_translation_key = "night_light"
            # Commands to an area or a device skip entities with a category.
            self._attr_entity_category = EntityCategory.CONFIG
        else:
            self._attr_translation_key = "fixture"
            self._attr_name = None
        dimming = chain.settings.config.dimming
        self._effects = fixture.effects(dimming)
        self._attr_effect_list = [EFFECT_OFF, *self._effects]
        self._attr_supported_features = LightEntityFeature.EFFECT | LightEntityFeature.FLASH
        self._mode = ColorMode.ONOFF
        if dimming is not Dimming.NONE:
            self._attr_supported_features |= LightEntityFeature.TRANSITION
            self._mode = ColorMode.BRIGHTNESS
        modes = set()
        if fixture.has_kelvin:
            modes.add(ColorMode.COLOR_TEMP)
        if fixture.has_rgb:
            self._mode = ColorMode(fixture.kind)
            modes.add(self._mode)
        self._attr_supported_color_modes = modes or {self._mode}
        self._being_written: LightState | None = None

    @property
    def fixture(self) -> Fixture:
        """What the light is made of. A call can still arrive just after it has been deleted."""
        return self.chain.settings.lights.get(self._key, self._first_fixture)

    @property
    def _state(self) -> LightState:
        """The state that Home Assistant reads.

        Home Assistant reads the same properties for two purposes. To write the state, it must get
        what the hardware has confirmed. To work out a toggle or a relative change of brightness, it
        must get what has been requested. Otherwise two quick changes would count from the same
        brightness.
        """
        return self._being_written or self.chain.controller.requested(self._key, self._context)

    @property
    def is_on(self) -> bool:
        """Whether the light is on."""
        return self._state.on

    @property
    def brightness(self) -> int:
        """The brightness."""
        return self._state.brightness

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
    def min_color_temp_kelvin(self) -> int:
        """The colour temperature of the warm white."""
        return min(self.fixture.kelvin_range)

    @property
    def max_color_temp_kelvin(self) -> int:
        """The colour temperature of the cold white."""
        return max(self.fixture.kelvin_range)

    @property
    def rgb_color(self) -> Any:
        """The colour. Only the property of the present colour mode is read."""
        return self._state.colour

    rgbw_color = rgbww_color = rgb_color

    async def async_turn_on(self, **kwargs: Any) -> None:
        """Turn on, change or flash the light."""
        attribute = _COLOUR_ATTRIBUTES.get(self._mode)
        command = Command(
            on=True,
            brightness=kwargs.get(ATTR_BRIGHTNESS),
            colour=tuple(kwargs[attribute]) if attribute and attribute in kwargs else None,
            kelvin=kwargs.get(ATTR_COLOR_TEMP_KELVIN),
            effect=self._read_effect(kwargs[ATTR_EFFECT]) if ATTR_EFFECT in kwargs else None,
            fade_s=read_transition(kwargs.get(ATTR_TRANSITION)),
            ordinary=True,
        )
        await self._request(command, kwargs.get(ATTR_FLASH))

    async def async_turn_off(self, **kwargs: Any) -> None:
        """Turn the light off, after a flash if one is asked for."""
        if flash := kwargs.get(ATTR_FLASH):
            await asyncio.gather(
                self._request(Command(on=False, fade_s=0)), self._request(Command(on=True), flash)
            )
        else:
            fade_s = read_transition(kwargs.get(ATTR_TRANSITION))
            if not self.is_on and (motion := self.chain.motion.lights.get(self._key)):
                motion.async_tell((DISMISS,))
            await self._request(Command(on=False, fade_s=fade_s, ordinary=True))

    async def async_toggle(self, **kwargs: Any) -> None:
        """Toggle what a person sees: if a strip or its motion light is lit, both go dark."""
        motion, context = self.chain.motion.lights.get(self._key), self._context
        darkens_motion_light = motion is not None and (self.is_on or motion.is_lit)
        if self.is_on or not darkens_motion_light:
            await super().async_toggle(**kwargs)
        if motion and darkens_motion_light:
            await _let_other_toggles_look()
            await motion.async_command((TURN_OFF,), context)

    def _request(self, command: Command, flash: str | None = None) -> asyncio.Future[None]:
        flashes = _FLASHES[flash] if flash else 0
        return self.chain.controller.async_request(
            {self._key: command}, self._context, flashes=flashes
        )

    def _read_effect(self, name: str) -> str:
        """Return the effect to show. A group or scene may ask for one that only others have."""
        if (effect := name.casefold()) not in (EFFECT_OFF, *EFFECTS, *STRIP_EFFECTS):
            raise refusal("unknown_effect", effect=name, effects=", ".join(self._effects))
        return effect if effect in self._effects else EFFECT_OFF

    @callback
    def _async_update(self, context: Context | None) -> None:
        self._being_written = self.chain.controller.confirmed[self._key]
        try:
            super()._async_update(context)
        finally:
            self._being_written = None


class MotionLightEntity(MotionEntity, LightEntity):
    """The light that shows and switches the motion light of a strip."""

    @property
    def color_mode(self) -> ColorMode:
        """Whether the light has a brightness, which depends on the chain's mode of dimming."""
        can_dim = self.chain.settings.config.dimming is not Dimming.NONE
        return ColorMode.BRIGHTNESS if can_dim else ColorMode.ONOFF

    @property
    def supported_color_modes(self) -> set[ColorMode]:
        """The one colour mode."""
        return {self.color_mode}

    @property
    def is_on(self) -> bool | None:
        """Whether the motion light is lit."""
        return self._light.is_lit

    @property
    def brightness(self) -> int:
        """The brightness."""
        return self._light.brightness

    async def async_turn_on(self, **kwargs: Any) -> None:
        """Light the stairs for one wait. If they are lit, only change their brightness."""
        await self._light.async_turn_on(kwargs.get(ATTR_BRIGHTNESS), self._context)

    async def async_turn_off(self, **_kwargs: Any) -> None:
        """Darken the stairs. An automation cannot see them, so it waits until they are empty."""
        is_person = self._context is not None and self._context.user_id is not None
        verb = TURN_OFF if is_person else TURN_OFF_WHEN_EMPTY
        await self._light.async_command((verb,), self._context)

    async def async_toggle(self, **kwargs: Any) -> None:
        """Toggle what a person sees: if the strip or its motion light is lit, both go dark."""
        controller, key, context = self.chain.controller, self._light.key, self._context
        is_strip_on = key in controller.confirmed and controller.confirmed[key].on
        is_lit = self.is_on or is_strip_on
        await _let_other_toggles_look()
        if not is_lit:
            await super().async_toggle(**kwargs)
            return
        if is_strip_on:
            await controller.async_request({key: Command(on=False, ordinary=True)}, context)
        await self._light.async_command((TURN_OFF,), context)


async def _let_other_toggles_look() -> None:
    """Wait for one turn of the loop.

    A toggle for an area reaches both lights of a strip. Both must see the state before the call,
    or the second light would undo what the first has done.
    """
    await asyncio.sleep(0)
