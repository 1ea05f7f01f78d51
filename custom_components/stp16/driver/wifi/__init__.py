"""The port on a Pico W's Wi-Fi. `board` and `_protocol` run on the board, the rest on the host."""
