"""The one page that every screen is shown in, and its scripts. These need no token."""

from functools import cache
from importlib.resources import files
from string import Template
from typing import Annotated

from fastapi import APIRouter, Header, Response
from fastapi.responses import HTMLResponse
from starlette.exceptions import HTTPException

from evaluator.files.keys import LANGUAGES, language_named
from optimizer.report.language import all_translated, say
from optimizer.report.page import PLOTLY_WORDS, data_script, join, tag
from optimizer.report.reader import ENGLISH, Reader, reading
from optimizer.service import limits
from optimizer.service.screens.parts import address, button, field
from optimizer.service.screens.words import SCRIPT_WORDS

LANGUAGE_NAMES = {"en": "English", "pt-BR": "Português"}
_MEDIA_TYPES = {"js": "text/javascript", "css": "text/css"}

router = APIRouter(include_in_schema=False)


@cache
def _assets() -> dict[str, bytes]:
    """The report's and the workbench's, by name. A request picks one, and never makes a path."""
    from plotly.offline import get_plotlyjs

    folders = (files(package) / "assets" for package in ("optimizer.report", "optimizer.service"))
    found = {file.name: file.read_bytes() for folder in folders for file in folder.iterdir()}
    return found | {"plotly.js": get_plotlyjs().encode()}


@router.get("/assets/{name}")
def asset(name: str) -> Response:
    media_type = _MEDIA_TYPES.get(name.rpartition(".")[2])
    if name not in _assets() or media_type is None:
        raise HTTPException(404, "There is no such file.")
    return Response(_assets()[name], media_type=media_type)


@router.get("/")
def shell(language: str | None = None, accept_language: Annotated[str, Header()] = "") -> Response:
    preferred = LANGUAGES.get(accept_language[:2].lower(), ENGLISH)
    language = language_named(language) if language else preferred
    with reading(Reader(language)):
        others = (
            tag("a", name, href=f"/?language={other}", lang=other, data_language=other)
            for other, name in LANGUAGE_NAMES.items()
            if other != language
        )
        token = tag("input", name="token", type="password", autocomplete="off", required=True)
        words = dict(zip(PLOTLY_WORDS, all_translated(PLOTLY_WORDS), strict=True))
        page = Template(_assets()["workbench.html"].decode()).substitute(
            language=language,
            links=join(
                tag("a", say("Studies"), href=address()),
                tag("a", say("Runs"), href=address(runs="")),
                others,
            ),
            problem=join(tag("div"), button("dismiss", say("Close"))),
            no_script=join(say("The workbench needs JavaScript.")),
            loading=join(say("Loading. The first time on a machine, this can take a minute.")),
            sign_in=join(
                tag("p", say("Open the address that the server printed, or give its token.")),
                field(say("Token"), token),
                button("", say("Open"), type="submit", class_="primary"),
            ),
            data=join(
                data_script("words", all_translated(SCRIPT_WORDS)),
                data_script("limits", {"uploadBytes": limits.MAX_UPLOAD_BYTES}),
                data_script("plotly-words", words),
            ),
        )
    return HTMLResponse(page)
