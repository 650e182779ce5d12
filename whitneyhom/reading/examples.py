"""The example cell files that come with the package."""

import os
from pathlib import Path

from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import closest, quoted


def examples() -> dict[str, Path]:
    """By name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def summary(example: Path) -> str:
    """Its first line of comment."""
    comments = (line for line in example.read_text("utf-8").splitlines() if line.startswith("#"))
    return next(comments, "").lstrip("# ")


def find_example(name: str) -> Path:
    known = examples()
    wanted = name.lower().replace("_", "-").removesuffix(".yaml")
    if wanted not in known:
        match = closest(wanted, known) or next((each for each in known if wanted in each), None)
        guess = f"did you mean {match}? The" if match else "the"
        raise InputError(f"there is no example {quoted(name)}; {guess} examples are {', '.join(known)}")
    return known[wanted]


def write_example(example: Path, target: Path) -> Path:
    """Never replaces a file. An untouched copy from an earlier time is left as it is."""
    content = example.read_bytes()
    target = target / example.name if os.path.isdir(target) else target
    try:
        with target.open("xb") as file:
            file.write(content)
    except FileExistsError:
        is_as_long = target.is_file() and target.stat().st_size == len(content)
        if not (is_as_long and target.read_bytes() == content):
            raise InputError(
                f"{target} exists, and is left as it is; move it, or choose a name with -o"
            ) from None
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror}); choose another place with -o"
        ) from None
    return target
