"""The code that turns action calls into light states that the hardware has confirmed."""
