"""Engines that find a circuit's best derivation and prove it."""
