"""What the tables of linear systems share."""

from reproduction import readings
from reproduction.artifact import Settings
from reproduction.render.model import Column

NAME, M_COLUMN, RHO = Column("name", "Name", text=True), Column("m", "m"), Column("rho", "ρ")
SPREAD = Column("spread", "max |λ − 1|", 2, aside=True)


def method(settings: Settings) -> str:
    """The end of a caption: the reading, the back end and the seeds."""
    options = ", ".join(f"{key} = {value}" for key, value in settings["aux_options"].items())
    backend = settings["aux"] + (f" with {options}" if options else "")
    if settings["aux"] not in ("sainv", "rif", "exact"):
        backend += ", which takes the drop tolerance only if it has one"
    own = "" if "aux" in settings.get("inferred", ()) else f"P_M is {backend}. "
    return f"{readings.named(settings)} {own}Medians over {len(settings['seeds'])} seeds."
