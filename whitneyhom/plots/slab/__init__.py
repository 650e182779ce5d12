"""Pictures of a result of `whom slab`. `spectra` draws them all."""
