"""What the API takes and gives. FastAPI checks requests by these, and describes them in OpenAPI."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from evaluator.files.toml_file import MAX_TOML_BYTES

PathText = Annotated[str, Field(min_length=1, max_length=4_096)]
StudyText = Annotated[str, Field(max_length=MAX_TOML_BYTES)]
Layout = dict[str, str | dict[str, str]]
Figures = dict[str, float]
_STUDY = "A study's TOML file, or its folder, relative to the workspace."
_LAYOUT = (
    'A whole layout, as {"12": "recloser"}. A section that is left out has no device. For a tie: '
    '{"12": {"device": "switch", "tie": "remote"}}.'
)


class Body(BaseModel):
    """A key that a request does not have is an error."""

    model_config = ConfigDict(extra="forbid", strict=True)


class EvaluateRequest(Body):
    study: PathText = Field(description=_STUDY)
    placement: PathText | Layout | None = Field(
        None, description=f"The path of a placement's table. Or: {_LAYOUT} By default, today's."
    )


class JobRequest(Body):
    study: PathText | None = Field(None, description=_STUDY)
    sweep: PathText | None = Field(None, description="A sweep's TOML file, in place of a study.")
    time_limit_s: float | None = Field(
        None, allow_inf_nan=False, description="Seconds for a run's search and proof together."
    )
    generations: int | None = Field(None, description="Run exactly this many, reproducibly.")
    seed: int | None = Field(None, description="The random seed.")

    @model_validator(mode="after")
    def _names_one_file(self) -> Self:
        if (self.study is None) == (self.sweep is None):
            raise ValueError("Give either study or sweep")
        return self


class SaveRequest(Body):
    text: StudyText = Field(description="The study's whole TOML text.")
    revision: str | None = Field(
        description="That of the text which was edited. Null to write a new file."
    )
    placement: Layout | None = Field(None, description=f"To keep beside the study. {_LAYOUT}")


class ImportOptions(Body):
    """Those of `feederopt import`, by the names that `import_feeder` gives them."""

    devices: dict[str, list[str]] = Field(default_factory=dict)
    open: list[str] = Field(default_factory=list)
    close: list[str] = Field(default_factory=list)
    not_customers: list[str] = Field(default_factory=list)
    sources: list[str] = Field(default_factory=list)
    open_loops: bool = False
    outside_ties: bool | None = None
    tie_kva: float | None = None
    length_unit: str | None = None
    coordinates: PathText | None = None
    feeders: list[str] = Field(default_factory=list)
    installed_kva: bool = False
    electrical: bool = True
    style: Literal["international", "brazilian"] = "international"


class ImportRequest(Body):
    source: PathText = Field(description="A model or a table in the workspace.")
    name: str | None = Field(None, description="Of the new folder. It is numbered if taken.")
    options: ImportOptions = Field(default_factory=ImportOptions, description="For a model.")
    keys: StudyText = Field("", description="For a table: study keys in TOML, such as [table].")


class Refusal(BaseModel):
    detail: str = Field(description="The message that the command line would print.")
    faults: list[dict[str, Any]] = Field(description="Each one's message, code, place and remedy.")


class Evaluation(BaseModel):
    """What `feederopt evaluate --json` prints. It has further keys."""

    model_config = ConfigDict(extra="allow")
    indices: Figures
    violations: list[dict[str, Any]]


class JobStatus(BaseModel):
    """The figures are null until there is a result."""

    id: str
    status: Literal[
        "queued", "running", "stopping", "finished", "limits_not_met", "cancelled", "failed"
    ]
    kind: Literal["run", "sweep"]
    study: str = Field(description="The study or the sweep file.")
    run: str = Field(description="Its folder.")
    submitted: str
    error: str | None
    warnings: list[str] = Field(description="What was assumed or not read in its inputs.")
    progress: dict[str, float | None] | None = Field(
        description="While a run goes on: generation, elapsed_s, share_done; best or front_size."
    )
    minimize: list[str] | None
    indices: Figures | None
    baseline: Figures | None
    metrics: dict[str, int | float] | None
    bound: Figures | None
    stopped_by: str | None
    front_size: int | None
    counts: dict[str, int] | None = Field(description="Of a sweep: its runs, by status.")


class SavedStudy(BaseModel):
    study: str
    text: str
    revision: str


class Source(BaseModel):
    source: str
    format: Literal["OpenDSS", "BDGD", "pandapower", "table"]


class Upload(BaseModel):
    folder: str
    sources: list[Source] = Field(description="What can be imported, the likeliest first.")
    studies: list[str] = Field(description="The studies in it, which need no import.")
