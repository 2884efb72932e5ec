"""Which of the two recurrences a study gets. This needs neither HiGHS nor scipy, so loads soon."""

from optimizer.proof.automated.relaxation import AutomatedRelaxation
from optimizer.proof.relaxation import Relaxation
from optimizer.proof.sites import Sites
from optimizer.scoring.records import Space
from optimizer.study.study import Study


def relaxation_of(study: Study, space: Space, sites: Sites) -> Relaxation | AutomatedRelaxation:
    return (
        AutomatedRelaxation(study, space, sites) if space.automation else Relaxation(study, space)
    )


def compile_proof(study: Study, space: Space) -> None:
    relaxation = relaxation_of(study, space, Sites(study, space))
    relaxation.compile()
    if len(study.objectives) == 2 and isinstance(relaxation, Relaxation):
        from optimizer.proof.sieve import lines, running  # these do need scipy

        if lines.can_be_sifted(study, space) and not relaxation.too_deep:
            running.Sifter(relaxation).compile()
