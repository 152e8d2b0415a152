"""Finishing a study and starting the next. Each is on the disk before it is reported done.

If the disk will not take it, the open study goes on as if nothing had been asked.
"""

from latido.domain.command import StartStudy
from latido.domain.errors import RefusedError
from latido.store.directory import check_next_id
from latido.store.resume import StudyHistory
from latido.store.study_disk import WRITE_ERRORS, create_study
from latido.unit.daemon import Unit
from latido.unit.opening import new_header, next_study_id
from latido.unit.study import Study

_MEND = "free some space or mend the card, then try again"


def start_study(unit: Unit, command: StartStudy) -> str:
    """Finish the open study and begin another. Repeated under a chosen id, it does nothing."""
    with unit.turn() as old:
        current = old.header
    if not old.save():
        raise _not_started(old, old.storage_fault)
    repeated = command.study_id == current.id and command.patient == current.patient
    if repeated and not current.finished:
        return f"Study {current.id} has started."
    study_id = command.study_id or next_study_id(unit.config, current.id)
    check_next_id(study_id, current.id)
    header = new_header(unit.config, study_id, command.patient)
    try:
        create_study(unit.config.unit.data_path, header)
    except WRITE_ERRORS as error:
        raise _not_started(old, str(error)) from error
    unit.switch_study(StudyHistory(header))
    if old.save():
        return f"Study {study_id} has started."
    return f"Study {study_id} has started, but {_unsaved_end(old)}."


def finish_study(unit: Unit) -> str:
    """Close the open study."""
    with unit.turn() as study:
        study.require_open()
        study.store_finished(True)
    saved = study.save()
    with unit.turn():
        if not saved:
            study.store_finished(False)
            raise RefusedError(
                f"study {study.header.id} is not finished, since it cannot be saved "
                f"({_cause(study.storage_fault)}); monitoring goes on; {_MEND}"
            )
        study.finish()
    if not study.save():
        raise RefusedError(f"monitoring has stopped, but {_unsaved_end(study)}")
    return f"Study {study.header.id} is finished. Nothing is monitored until the next."


def _not_started(old: Study, fault: str | None) -> RefusedError:
    return RefusedError(
        f"no study was started, since nothing can be saved ({_cause(fault)}); "
        f"the unit is still in study {old.header.id}, so do not fit it to anyone else; {_MEND}"
    )


def _unsaved_end(study: Study) -> str:
    return (
        f"the end of study {study.header.id} is not on the disk yet "
        f"({_cause(study.storage_fault)}); keep the unit on until latido status shows no fault"
    )


def _cause(fault: str | None) -> str:
    return fault or "the disk is slow to answer"
