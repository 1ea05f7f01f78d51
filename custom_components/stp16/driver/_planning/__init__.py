"""Facts about the ports, and the plans that follow from them. Nothing here touches hardware."""
