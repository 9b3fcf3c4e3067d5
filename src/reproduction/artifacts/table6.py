"""Table 6: the ALM with the spectral gradient method (§4.3)."""

from reproduction import duels
from reproduction.artifact import Artifact, Found
from reproduction.plumbing.results import Row
from reproduction.render import runs
from reproduction.render.model import Table
from reproduction.verdicts import Finding


def table(found: Found) -> Table:
    opening = "The ALM with the spectral gradient method, plain (SG) and preconditioned (PSG)."
    return runs.methods(found, 6, opening, [])


def psg_beats_sg(rows: list[Row]) -> Finding:
    return duels.beats(rows, "inner", {"method": "SG"}, {"method": "PSG"})


def psg_costs_more(rows: list[Row]) -> Finding:
    return duels.costs_more(rows, "SG")


def only_psg_converges(rows: list[Row]) -> Finding:
    return duels.alone(rows, "SG")


CLAIMS = duels.spectral_claims(
    "SG", "§4.3", "Table 6", psg_beats_sg, psg_costs_more, only_psg_converges
)
ARTIFACT = Artifact(
    "table6", "Table 6", 31, lambda setup: setup.optimization(timed=True), table,
    claims=CLAIMS, varied=duels.second_rho_and_tol, custom=("aux", "problems"),
)  # fmt: skip
