"""The real slab at one resolution, by cascading the scattering matrices of its rows.

An engine gives a row as a linear system for the traces, the tangential fields on its faces (`waves.rows`).

`outside`     the radiation condition of the media in front of the slab and behind it
`ports`       the scattering matrix of a row, with another row or a medium beyond each face
`interfaces`  a small basis for the traces on each interface
`bloch`       the Bloch waves of the rows, and the reflection of a half-space of them
`chain`       the amplitudes and fields of a whole slab
`surfaces`    the matrix that takes the fields outside a surface to those of the main Bloch waves
"""
