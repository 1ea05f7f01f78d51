"""The parts of the flows. The config flow itself must be in `config_flow.py`."""
