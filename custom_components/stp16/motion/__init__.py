"""The motion lights of the strips, and the inputs of a Pico.

The rules of a motion light are in `driver/_pico/board/motion.py`, because the Pico runs them too.
"""
