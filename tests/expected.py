"""The expected light, calculated independently of the code under test."""


def cie(level):
    """Return the luminance of a brightness of 0 to 255, taken as CIE 1931 lightness."""
    lightness = 100 * level / 255
    return lightness / 903.3 if lightness <= 8 else ((lightness + 16) / 116) ** 3
