"""Lets the pages read the same in the repository and on the site, and the site load nothing from elsewhere."""

import html
import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]

_LINK = re.compile(r"\]\((\.\./[^)#]+)")
# What the arithmatex extension leaves for a script in the browser: the LaTeX between \( \) or \[ \].
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each example, and the guide for contributors."""
    for script in sorted((ROOT / "examples").glob("*.py")):
        text = f"# `examples/{script.name}`\n\n```python\n{script.read_text(encoding='utf-8')}```\n"
        files.append(File.generated(config, f"examples/{script.stem}.md", content=text))
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "CONTRIBUTING.md", content=guide))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point each link that leaves docs/ at the page that stands for its file. MkDocs warns if there is none."""
    folder = posixpath.dirname(page.file.src_uri)

    def redirected(link: re.Match[str]) -> str:
        leaves_docs = posixpath.normpath(posixpath.join(folder, link[1])).startswith("../")
        return "](" + re.sub(r"\.py$", ".md", link[1].removeprefix("../")) if leaves_docs else link[0]

    return _LINK.sub(redirected, markdown)


def on_page_content(content: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Turn formulas into MathML, which browsers draw without a script."""

    def mathml(formula: re.Match[str]) -> str:
        return convert(html.unescape(formula[2]), display="block" if formula[1] == "div" else "inline")

    return _FORMULA.sub(mathml, content)
