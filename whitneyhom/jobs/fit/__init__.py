"""The job of `whom fit`. The workers solve the real slabs, and each cell's band is then fitted as a whole.

`request`   the use that a user asks for, checked before anything is solved
`solving`   the job, and the real slabs and the bulk ζ at each of its points
`judging`   the sentences of the verdict on one cell
`finishing` the media, their errors and the result; and the error of any other medium
"""
