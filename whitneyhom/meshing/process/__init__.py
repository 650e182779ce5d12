"""A child process for NGSolve and its mesher, in which they can print, crash or hang without harm.

isolation  the main process's side: `call` runs a named function in the child, starting one if need be
messages   how arguments and results cross the pipe
child      the child's side: it calls the function, and sends back the result or the error
"""
