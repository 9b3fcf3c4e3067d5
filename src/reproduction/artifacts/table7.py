"""Table 7: the ALM with the spectral projected gradient method, on problems with bounds (§4.4)."""

from reproduction import duels
from reproduction.artifact import Artifact, Found
from reproduction.plumbing.results import Row
from reproduction.render import runs
from reproduction.render.model import Table
from reproduction.verdicts import Finding


def table(found: Found) -> Table:
    opening = (
        "The ALM on problems with bounds, with the spectral projected gradient method, plain (SPG) "
        "and preconditioned (PSPG)."
    )
    return runs.methods(found, 7, opening, [])


def pspg_beats_spg(rows: list[Row]) -> Finding:
    return duels.beats(rows, "inner", {"method": "SPG"}, {"method": "PSPG"})


def pspg_costs_more(rows: list[Row]) -> Finding:
    return duels.costs_more(rows, "SPG")


def only_pspg_converges(rows: list[Row]) -> Finding:
    return duels.alone(rows, "SPG")


CLAIMS = duels.spectral_claims(
    "SPG", "§4.4", "Table 7", pspg_beats_spg, pspg_costs_more, only_pspg_converges
)
ARTIFACT = Artifact(
    "table7", "Table 7", 32, lambda setup: setup.optimization(timed=True), table,
    claims=CLAIMS, varied=duels.second_rho_and_tol, custom=("aux", "problems"),
)  # fmt: skip
