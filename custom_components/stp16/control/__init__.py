"""How a call becomes a confirmed state."""
