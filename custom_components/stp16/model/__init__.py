"""The settings of a chain, and the descriptions of its lights and inputs."""
