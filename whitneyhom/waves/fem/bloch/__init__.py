"""The Bloch waves on one mesh: the factors λ = exp(iθ) and the fields x for which Q(λ)x = 0.

1. `solver` takes the directions, and `sources` names the sectors (see `mirrors`) that give their waves.
2. `sector_solver` tries the reduced basis of a sweep first, and otherwise solves in full.
3. In a full solve, `factors` factorizes Q(1) and `krylov` grows a space of fields from it.
4. `projection` projects the problem on that space or on the reduced basis, and `ritz` solves it there.
5. `candidates` samples the waves that were found, and hands them to `waves.selection`.

`steep` replaces steps 3 and 4 for waves that decay so fast that rounding hides them.
"""
