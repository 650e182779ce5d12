"""A cell into a periodic, curved mesh. Netgen runs in a child process, which `isolation` talks to."""
