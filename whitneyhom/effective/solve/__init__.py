"""From a cell to its results. A run meets the files in this order:

homogenizer.py      the entry point, which divides the frequencies into batches
batch.py            refines a batch until each frequency meets the tolerance
homogenization.py   puts the polarizations of one frequency together, with their indicators
"""
