"""Names that are stored or public."""

from typing import Final

DOMAIN: Final = "stp16"

# The id that a Pico last gave.
CONF_BOARD: Final = "board"
CONF_CHIPS: Final = "chips"
CONF_DETECTION: Final = "detection"
CONF_DIMMING: Final = "dimming"
CONF_KEY: Final = "key"
CONF_MEASURED: Final = "measured"
CONF_OUTPUTS: Final = "outputs"
CONF_R_EXT: Final = "r_ext"
CONF_WIRING: Final = "wiring"

CONF_CHECK_INTERVAL: Final = "check_interval"
CONF_CURRENT_LIMIT: Final = "current_limit"
CONF_CURVE: Final = "curve"
CONF_ELECTRICAL: Final = "electrical"
CONF_EVEN_LIGHT: Final = "even_light"
CONF_GAMMA: Final = "gamma"
CONF_KEEP_EFFECT: Final = "keep_effect"
CONF_MIN_LEVEL: Final = "min_level"
CONF_START_STATE: Final = "start_state"
CONF_STOP_STATE: Final = "stop_state"
CONF_TRANSITION: Final = "transition"
CONF_TRIM: Final = "trim"
CONF_PERCENT: Final = "percent"

SUBENTRY_FIXTURE: Final = "fixture"
CONF_KIND: Final = "kind"
CONF_GAINS: Final = "gains"
CONF_MIN_KELVIN: Final = "min_kelvin"
CONF_MAX_KELVIN: Final = "max_kelvin"
CONF_NIGHT_LIGHT: Final = "night_light"
CONF_OUTPUTS_PER_STEP: Final = "outputs_per_step"
CONF_SWEEP_DURATION: Final = "sweep_duration"
