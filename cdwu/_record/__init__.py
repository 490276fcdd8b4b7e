"""Evaluated designs: how they are read from users, remembered, and handed back."""
