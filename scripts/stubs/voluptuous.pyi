# Home Assistant installs probatio under this name as it starts.
from probatio import *  # noqa: F403
