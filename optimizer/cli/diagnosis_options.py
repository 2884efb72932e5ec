"""Options that `calibrate` and `rates` have in common."""

from pathlib import Path
from typing import Annotated

import typer

NewInputsOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new folder for the new study. By default, named after it."),
]
DecimalOption = Annotated[
    str | None, typer.Option(metavar="MARK", help='The table\'s decimal mark: "." or ",".')
]
EncodingOption = Annotated[str | None, typer.Option(metavar="NAME", help="The table's encoding.")]
SheetOption = Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")]
