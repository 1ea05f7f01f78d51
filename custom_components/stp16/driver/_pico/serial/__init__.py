"""The ways in through a serial line: USB on this host, or ser2net on another."""
