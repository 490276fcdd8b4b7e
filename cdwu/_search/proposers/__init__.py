"""Which designs to try next: by breeding, or from a fitted model."""
