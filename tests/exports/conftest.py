from cli.driving import empty_folder  # noqa: F401
