"""The parts behind `cdwu.pymoo`."""
