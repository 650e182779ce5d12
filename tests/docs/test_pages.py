"""What the manual names exists: its links, its paths and the arguments of the public functions."""

import inspect
import re
from pathlib import Path

import pytest

import whitneyhom
from whitneyhom.effective import recipe

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "whitneyhom"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TOP_LEVEL = ("configs/", "docs/", "scripts/", "tests/", "whitneyhom/", ".ci/")
# Names that stand for no one file of the project: any package's, a suffix, and a module that a user exports.
ELSEWHERE = ("__init__.py", ".py", "rods_medium.py")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def named_paths(text):
    """The files and folders in a text. A word such as `waves/k` is a dataset, and is left out."""
    words = re.findall(r"(?<![\w./-])[\w.][\w./-]*[\w/]", text, re.ASCII)
    folders = tuple(f"{folder.name}/" for folder in SOURCE.iterdir())
    return [
        word
        for word in words
        if word.startswith(TOP_LEVEL)
        or word.endswith(".py")
        or (word.startswith(folders) and word.endswith("/"))
    ]


def exists(path):
    return (ROOT / path).exists() or (SOURCE / path).exists() or path in ELSEWHERE


@every_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@every_page
def test_named_paths_exist(page):
    assert [path for path in named_paths(page.read_text("utf-8")) if not exists(path)] == []


def test_a_stale_path_is_caught():
    text = "`waves/k`, `cell/model.py`, `waves/gone/`, `gone.py`, `python scripts/gone.py x`\n.ci/gone  # all"
    stale = [path for path in named_paths(text) if not exists(path)]
    assert stale == ["waves/gone/", "gone.py", "scripts/gone.py", ".ci/gone"]


def test_the_contributors_page_lists_every_package():
    page = prose(ROOT / "docs" / "contributing.md")
    packages = [file.parent.relative_to(SOURCE).as_posix() for file in SOURCE.glob("*/__init__.py")]
    assert "waves" in packages
    assert [name for name in packages if f"`{name}/`" not in page] == []


def test_adding_a_shape_lists_every_file_that_knows_its_example():
    section = prose(ROOT / "docs" / "contributing.md").split("## Adding a shape")[1].split("\n## ")[0]
    files = [file for file in SOURCE.rglob("*.py") if "SplitRing" in file.read_text("utf-8")]
    files = [file.relative_to(SOURCE).as_posix() for file in files]
    assert "cell/geometry.py" in files
    assert [name for name in files if f"`{name}`" not in section] == []


def test_the_contributors_page_names_real_code():
    page = prose(ROOT / "docs" / "contributing.md")
    steps = re.findall(r"^\| \d\. .*?\|(.*?)\|", page, re.MULTILINE)
    assert len(steps) == 5
    for name in re.findall(r"`(\w+)`", "".join(steps)):
        assert inspect.isfunction(getattr(recipe, name))
    for path, text in re.findall(r"^\| `(\S+\.py)` \|(.*)", page, re.MULTILINE):
        for name in re.findall(r"`(\w+)`", text):
            source = (SOURCE / path).read_text("utf-8")
            assert re.search(rf"\b{name}\b", source), (path, name)


def test_the_python_page_gives_the_real_arguments():
    listed = dict(re.findall(r"^\| `(\w+)\((.*?)\)`", prose(ROOT / "docs" / "python.md"), re.MULTILINE))
    assert "homogenize" in listed
    for name, arguments in listed.items():
        parameters = inspect.signature(getattr(whitneyhom, name)).parameters.values()
        positional = [p.name for p in parameters if p.kind != p.KEYWORD_ONLY]
        keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
        assert arguments.split(", ") == positional + ["*"] * bool(keywords) + keywords, name


def test_the_python_pages_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rods.yaml").write_bytes((ROOT / "configs" / "rods.yaml").read_bytes())
    page, names = (ROOT / "docs" / "python.md").read_text("utf-8"), {}
    for code in re.findall(r"^```python\n(.*?)^```$", page, re.MULTILINE | re.DOTALL):
        exec(code, names)
    assert names["point"].zeta.diagonal() == pytest.approx([2.25] * 3 + [1] * 3, abs=1e-6)
