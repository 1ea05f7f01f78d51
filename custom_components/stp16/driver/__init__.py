"""Driver for chains of ST's 16-output constant-current LED drivers.

This package imports nothing of Home Assistant and is also published alone, as `stp16`.
"""
