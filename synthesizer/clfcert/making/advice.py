"""What a user should know about a certificate that was found: what it lacks, and what might be gained."""

from .record import Document, Record


def with_advice(document: Document, record: Record, is_late: bool) -> Document:
    advice = _advice(record, is_late)
    return document | {"origin": document["origin"] | {"advice": advice}} if advice else document


def _advice(record: Record, is_late: bool) -> str:
    assert record.best is not None
    settings, design = record.settings, record.best.design
    plant, degree = design.plant, int(record.best.statement.V.shifted.total_degree())
    is_own = settings.candidate is not None or settings.template is not None or settings.phi is not None
    if settings.stop_at_first or settings.method != "auto" or settings.candidate is not None:
        return ""
    if settings.grow and plant.target is not None:
        return "--grow changed nothing: a region goal seeks a long dwell time, and not the largest basin."
    if settings.grow and (is_own or not plant.goal.can_grow(plant)):
        why = (
            "the spec's [search] table fixes V's terms or phi"
            if is_own
            else "the plant is too large for a higher degree"
        )
        return f"--grow changed nothing: {why}."
    if settings.degree and degree < settings.degree and settings.template is None:
        why = (
            "the time ran out first"
            if is_late
            else "no better certificate of a higher degree could be proved"
        )
        return f"V has degree {degree}, and not {settings.degree}: {why}."
    return "" if settings.grow or is_own or is_late else plant.goal.advice(design)
