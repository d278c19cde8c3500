"""Every fault of a register, where loading it stops at the first."""

from undercount.linkage.registers.fields import FieldError
from undercount.linkage.registers.files import MissingColumn
from undercount.linkage.registers.loading import LoadedRegister, load_register
from undercount.linkage.registers.record_ids import RepeatedId
from undercount.linkage.registers.sources.copies import on_this_machine
from undercount.schemas.errors import InputError
from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.study import Register, Study


def load_or_faults(study: Study, name: str) -> LoadedRegister | list[InputError]:
    """After each fault, tries again without the column that had it."""
    faults: list[InputError] = []
    try:
        with on_this_machine(study, name) as (study, copies):
            register: Register | None = study.registers[name]
            while register and (set(register.columns) - {"record_id"} or not faults):
                try:
                    loaded = load_register(
                        study.model_copy(update={"registers": study.registers | {name: register}}), name
                    )
                    return faults or loaded
                except InputError as fault:
                    for copy in copies:
                        copy.name_in(fault)
                    faults.append(fault)
                    register = _without(register, fault)
    except InputError as fault:
        faults.append(fault)
    return faults


def _without(register: Register, fault: InputError) -> Register | None:
    if isinstance(fault, MissingColumn):
        section, _, key = fault.setting.partition(".")
    elif isinstance(fault, FieldError):
        section = "extra" if fault.field.startswith(EXTRA_PREFIX) else "columns"
        key = fault.field.removeprefix(EXTRA_PREFIX)
    elif isinstance(fault, RepeatedId):
        section, key = "columns", "record_id"
    else:
        return None
    given = getattr(register, section)
    if not key:
        return register.model_copy(update={section: type(given)()})
    rest = {own: value for own, value in given.items() if own != key}
    return register.model_copy(update={section: rest}) if len(rest) < len(given) else None
