"""Pictures drawn by matplotlib. `cdwu.plot` is their public face."""
