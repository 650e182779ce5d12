"""Pictures of cells and results. Figures are made without pyplot, so no display is needed."""
