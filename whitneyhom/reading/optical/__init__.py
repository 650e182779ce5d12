"""Measured optical constants: the refractiveindex.info library, its downloads, and users' own tables."""
