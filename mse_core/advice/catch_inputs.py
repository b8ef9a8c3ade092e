from ..study.candidates import Candidate  # TEMPORARY


def reads_an_assessment(
    candidate: Candidate,
) -> bool:  # TEMPORARY: write "assessment" in candidate.procedure.needs
    return "assessment" in candidate.procedure.needs
