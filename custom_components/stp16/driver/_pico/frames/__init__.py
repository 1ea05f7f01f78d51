"""Plans the frames, which are the waveforms that a Pico repeats to keep its LEDs lit."""
