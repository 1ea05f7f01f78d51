from tests.integration.conftest import home

__all__ = ["home"]
