# A fishnet: stacked metal films with rectangular holes
# Light travels along z. With E along y, the wide strips give the magnetic response
# and the narrow ones a negative ε.

lattice: {type: orthorhombic, a: 1, b: 1, c: 0.3}

host: 1.9                       # the spacer between the films: magnesium fluoride

inclusions:
  - shape: box                  # a film
    size: [endless, endless, 0.1]
    material: -100+8j           # a noble metal in the near infrared
  - shape: box                  # a hole through film and spacer: later inclusions override earlier ones
    size: [0.65, 0.4, endless]
    material: 1

incidence: {normal: z}          # for `whom slab`

frequency: 0.2                  # a/λ₀
tolerance: 1e-3                 # for three digits
