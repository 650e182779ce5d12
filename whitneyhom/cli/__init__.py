"""The `whom` command. Each subcommand is the function of its own name in the module of that name."""

import atexit
import gc
import signal
import threading
from importlib import import_module
from typing import Any

import click

from whitneyhom.cli.terminal import prepare_streams, warn
from whitneyhom.errors import InputError, WhomError
from whitneyhom.version import __version__

COMMANDS = (
    *("init", "validate", "run", "show", "plot", "design", "slab", "fit", "fields"),
    *("export", "merge", "check", "materials", "schema"),
)


class _Terminated(KeyboardInterrupt):
    """SIGTERM, as from a batch system at its time limit, is treated as Ctrl-C is."""


def _terminate(number: int, frame: object) -> None:
    raise _Terminated


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        prepare_streams()
        if threading.current_thread() is not threading.main_thread():
            return super().main(*args, **kwargs)
        before = signal.signal(signal.SIGTERM, _terminate)
        try:
            return super().main(*args, **kwargs)
        finally:
            signal.signal(signal.SIGTERM, before)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except WhomError as error:
            lines, status = [str(error), *getattr(error, "__notes__", ())], 1 + isinstance(error, InputError)
        except KeyboardInterrupt as error:
            number = signal.SIGTERM if isinstance(error, _Terminated) else signal.SIGINT
            lines, status = ["Interrupted.", *getattr(error, "__notes__", ())], 128 + number
        except MemoryError:
            lines, status = ["Out of memory. Ask for fewer points, a smaller grid or fewer jobs."], 1
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has seen enough.
        except OSError as error:
            lines, status = [f"{error.filename or 'whom'}: {error.strerror or error}."], 1
        warn("\n".join(lines))
        raise SystemExit(status)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="whom")
def main() -> None:
    """Effective ε, μ and magnetoelectric coupling of a periodic cell, by Whitney interpolation.

    \b
    To begin:
      whom init rods
      whom run rods.yaml
    """
    atexit.register(gc.freeze)  # Collecting the libraries' objects at exit would take a tenth of a short run.
