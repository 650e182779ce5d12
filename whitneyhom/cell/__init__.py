"""The model alone: the lattice, the shapes and what fills them."""
