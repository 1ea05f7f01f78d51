"""The host's side of a Pico's inputs, and of the motion lights that the Pico decides."""
