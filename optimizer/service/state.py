"""What one server's routes share."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from optimizer.service.importing import Importer
from optimizer.service.job_queue import JobQueue
from optimizer.service.studies import Studies


@dataclass(frozen=True)
class Service:
    queue: JobQueue
    studies: Studies = field(default_factory=Studies)
    importer: Importer = field(default_factory=Importer)


async def _service(request: Request) -> Service:
    return request.app.state.service


ThisService = Annotated[Service, Depends(_service)]
