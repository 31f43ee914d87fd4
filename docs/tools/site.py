"""MkDocs hooks. The README is the front page, and its table of pages is the menu."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "python" / "myokern"
_TOOLS = ("cli", "reference")  # Documented in cli.md and architecture.md.
MODULES = [
    "myokern",
    *sorted(
        f"myokern.{path.stem}"
        for path in PACKAGE.iterdir()
        if path.suffix in ("", ".py") and path.stem[0] not in "_." and path.stem not in _TOOLS
        if path.suffix or (path / "__init__.py").exists()
    ),
    "myokern.codec.benchmark",
]
# A link out of docs/, such as to the header or an example.
_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")
_LANGUAGES = {".py": "python", ".pyx": "cython", ".c": "c", ".h": "c", ".cpp": "cpp", ".hpp": "cpp"}


def on_config(config: Any) -> None:
    """Make the menu."""
    manual = (ROOT / "README.md").read_text("utf-8").partition("## Manual")[2]
    topics = [
        {topic: re.findall(r"\(docs/([\w-]+\.md)\)", pages)}
        for topic, pages in re.findall(r"^\| (.+?) \| (.*docs/.*) \|$", manual, re.M)
    ]
    reference = [{name: f"reference/{name}.md"} for name in MODULES]
    config.nav = [{"myokern": "index.md"}, *topics, {"Reference": reference}]


def on_files(files: Any, config: Any) -> None:
    """Add the front page, the reference, and a listing of each source that the manual links to."""
    readme = (ROOT / "README.md").read_text("utf-8")
    readme = re.sub(r"\]\((?!docs/|https?:|#)", "](../", readme).replace("](docs/", "](")
    pages = {"index.md": readme} | {f"reference/{name}.md": f"::: {name}" for name in MODULES}
    texts = [readme, *(page.content_string for page in files.documentation_pages())]
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for name in {name for text in texts for name in _OUTSIDE.findall(text)}:
        page = File.generated(config, f"source/{name}.md", content=_listing(name))
        page.inclusion = type(page.inclusion).NOT_IN_NAV
        files.append(page)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Point links out of docs/ at their listings."""
    return _OUTSIDE.sub(r"](source/\1.md)", markdown)


def _listing(name: str) -> str:
    found = ROOT / name
    paths = sorted(p for p in found.iterdir() if p.is_file()) if found.is_dir() else [found]
    parts = [
        f'````{_LANGUAGES.get(path.suffix, "text")} title="{path.name}"\n'
        f"{path.read_text('utf-8')}````"
        for path in paths
    ]
    return "\n\n".join([f"# {name}", *parts])
