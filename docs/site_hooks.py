"""Hooks for mkdocs. They bring the repository's front pages into the site, and keep it offline."""

import logging
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parent.parent
# The files beside docs/, and their names in the site.
FRONT_PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "licence.md",
}
FETCHED = re.compile(r"""<(?:script|img|link|iframe)\b[^>]*\b(?:src|href)=["']?(?:https?:)?//""")
log = logging.getLogger("mkdocs.hooks")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, name in FRONT_PAGES.items():
        text = re.sub(r'(\]\(|src=")docs/', r"\1", (ROOT / source).read_text("utf-8"))
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for source, name in FRONT_PAGES.items():
        markdown = markdown.replace(f"](../{source}", f"]({name}")
        markdown = markdown.replace(f"]({source}", f"]({name}")
    return markdown


def on_post_page(output: str, page: Page, **_: object) -> None:
    if FETCHED.search(output):
        log.warning("%s loads something from the network.", page.file.src_uri)
