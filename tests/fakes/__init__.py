"""A fake host. The fakes replace ioctls and libraries, and pass signals to simulated chips."""
