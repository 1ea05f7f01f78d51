"""The motion lights of strips. Their rules are in `driver/_pico/board/motion.py`."""
