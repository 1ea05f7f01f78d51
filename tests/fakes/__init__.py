"""A fake host. It stands in at the ioctl or library boundary, and feeds the simulated chips."""
