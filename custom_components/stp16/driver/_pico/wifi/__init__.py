"""The way in over Wi-Fi, and preparing a Pico W for it."""
