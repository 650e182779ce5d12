# A gyroid of printed resin, the cell of a graded lens
# The share of resin for each index:
#   whom design gyroid.yaml --set frequency=0 --vary share=0.1:0.9 --target 'sqrt(eps_xx)=1.1:1.5:5'
# The part to print:
#   whom export gyroid.yaml gyroid.stl --repeat 2,2,2

parameters:
  share: 0.5                    # of the cell that is resin

lattice: {type: cubic, a: 5 mm}

inclusions:
  - shape: gyroid
    fill: share
    material: 2.8+0.03i

# The index stays within 0.3% of its static value. ξ and η belong to the cell's cut, and grow with the
# frequency; `whom fit` gives a medium that is better for a slab.
frequency: [3 GHz, 6 GHz, 9 GHz, 12 GHz]
