"""The binary sensors for faults, power-save, the link, the current limit, motion and inputs."""

from dataclasses import dataclass
from typing import Any, Self

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .driver.dimming import Dimming
from .entity import (
    InputEntity,
    MotionEntity,
    Stp16Entity,
    ValueDescription,
    ValueEntity,
    async_provide,
)
from .model.fixtures import FixtureKind
from .model.inputs import InputKind
from .model.motion import LIT_BY_MOTION
from .runtime.chain import Chain, Stp16ConfigEntry, Topic

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Description(ValueDescription, BinarySensorEntityDescription):
    """The description of a binary sensor that shows a value of the chain."""

    entity_category: EntityCategory = EntityCategory.DIAGNOSTIC


DESCRIPTIONS = (
    Description(
        key="output_{}_fault",
        translation_key="output_fault",
        device_class=BinarySensorDeviceClass.PROBLEM,
        topic=Topic.HEALTH,
        exists_fn=lambda chain: chain.settings.config.can_detect,
        numbers_fn=lambda chain: chain.settings.connected,
        value_fn=lambda chain, output: chain.health.fault(output),
    ),
    Description(
        key="chip_{}_power_save",
        translation_key="power_save",
        attribution="Derived from what was latched",
        topic=Topic.STATUS,
        exists_fn=lambda chain: chain.settings.config.part.power_save,
        numbers_fn=lambda chain: range(chain.settings.config.chips),
        value_fn=lambda chain, chip: chain.client.status.asleep(chip),
    ),
    Description(
        key="link",
        translation_key="link",
        device_class=BinarySensorDeviceClass.CONNECTIVITY,
        topic=Topic.STATUS,
        exists_fn=lambda chain: chain.settings.config.reads_back,
        value_fn=lambda chain, _: chain.client.status.link,
    ),
    Description(
        key="current_limiting",
        translation_key="current_limiting",
        attribution="Derived from the estimated current",
        topic=Topic.STATUS,
        exists_fn=lambda chain: (
            chain.settings.config.limit and chain.settings.config.dimming is not Dimming.NONE
        ),
        value_fn=lambda chain, _: chain.client.status.limiting,
    ),
)
MOTION = (BinarySensorEntityDescription(key=LIT_BY_MOTION, translation_key=LIT_BY_MOTION),)


async def async_setup_entry(
    _hass: HomeAssistant, entry: Stp16ConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the binary sensors."""
    chain = entry.runtime_data
    async_provide(
        chain,
        add_entities,
        lambda: [
            *Stp16BinarySensor.all_of(chain, DESCRIPTIONS),
            *FixtureFault.all_of(chain),
            *LitByMotion.all_of(chain, MOTION),
            *(
                InputSensor(chain, board_input)
                for board_input in chain.settings.inputs
                if board_input.kind != InputKind.BUTTON
            ),
        ],
    )


class Stp16BinarySensor(ValueEntity, BinarySensorEntity):
    """A binary sensor that is defined by a row of `DESCRIPTIONS`."""

    @property
    def is_on(self) -> bool | None:
        """The value that the description reads from the chain."""
        value: bool | None = self._value()
        return value


class FixtureFault(Stp16Entity, BinarySensorEntity):
    """A sensor that is on while any output of a fixture is open or shorted."""

    _attr_device_class = BinarySensorDeviceClass.PROBLEM
    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_translation_key = "fixture_fault"

    def __init__(self, chain: Chain, key: str) -> None:
        super().__init__(chain, f"{key}_fault", Topic.HEALTH, key)
        self._key = key

    @classmethod
    def all_of(cls, chain: Chain) -> list[Self]:
        """Return a sensor for each fixture, if the chain can check its outputs."""
        fixtures = chain.settings.fixtures if chain.settings.config.can_detect else ()
        return [cls(chain, fixture.key) for fixture in fixtures]

    @property
    def is_on(self) -> bool | None:
        """Whether an output has failed. Without a fault, this is unknown until all are tested."""
        fixture = self.chain.settings.lights.get(self._key)
        return self.chain.health.any_fault(fixture.outputs) if fixture else None

    @property
    def extra_state_attributes(self) -> dict[str, Any] | None:
        """The failed steps of a strip, counted from 1."""
        fixture = self.chain.settings.lights.get(self._key)
        if not fixture or fixture.kind is not FixtureKind.STRIP:
            return None
        steps = enumerate(fixture.steps, start=1)
        return {"steps": [step for step, outputs in steps if self.chain.health.any_fault(outputs)]}


class LitByMotion(MotionEntity, BinarySensorEntity):
    """A sensor that is on while a strip's motion light is on.

    Like a light entity, the sensor changes when a sweep starts, and does not wait for its end.
    """

    @property
    def is_on(self) -> bool:
        """Whether the motion light is lit."""
        return bool(self._light.is_lit)


class InputSensor(InputEntity, BinarySensorEntity):
    """The binary sensor for a motion sensor or a switch on a pin of the board."""

    @property
    def available(self) -> bool:
        """Whether the chain is available, and the board has reported the input's state."""
        return super().available and self.is_on is not None

    @property
    def device_class(self) -> BinarySensorDeviceClass | None:
        """The device class. A switch has none, so that the user can choose it with *Show as*."""
        return BinarySensorDeviceClass.MOTION if self.input.kind is InputKind.MOTION else None

    @property
    def is_on(self) -> bool | None:
        """Whether the input is active."""
        return self.chain.inputs.is_on.get(self.input.pin)
