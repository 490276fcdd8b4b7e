"""Cones, dominance and dispersion: arrays in, arrays out."""
