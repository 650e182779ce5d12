"""Pictures of a result of `whom slab`: its `spectra`, and a `network` of S-parameters beside it."""
