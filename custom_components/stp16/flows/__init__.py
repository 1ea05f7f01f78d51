"""The parts of the flows. Home Assistant requires the config flow to be in `config_flow.py`."""
