"""Radial wind, fall velocity and drop size from single-polarisation Doppler radar."""
