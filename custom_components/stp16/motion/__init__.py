"""Motion lights, and the inputs of a Pico. The rules are in `driver/_pico/board/motion.py`."""
