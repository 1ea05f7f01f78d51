"""Facts about the ports, and the dimming plans that follow from them.

Nothing in this package touches hardware.
"""
