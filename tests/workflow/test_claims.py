"""Each criterion can give either answer."""

import pytest

from reproduction.claims import CLAIMS
from reproduction.render import readme


def along(name, values, key, outcomes, **shared):
    return [shared | {name: v, key: o} for v, o in zip(values, outcomes, strict=True)]


def with_rho(key, **shared):
    return lambda *outcomes: along("rho", [1, 1e4], key, outcomes, **shared)


def run(cost, **fields):
    counts = dict.fromkeys(
        ["inner", "krylov", "columns_built", "updates_m", "updates_v"], cost or 1
    )
    status = "ok" if cost else "n/c"
    return (
        {"problem": "A", "source": "s2mpj", "status": status, "inequalities": 1} | counts | fields
    )


def two_runs(first, second):
    return lambda a, b: [run(a, **first), run(b, **second)]


def one(key, **shared):
    return lambda value: [shared | {key: value}]


def sweep(*kappas):
    return along("kept", range(5), "kappa_ph", kappas, m=4)


SG, SPG = (two_runs({"method": name}, {"method": f"P{name}"}) for name in ("SG", "SPG"))
# For each claim: what makes its rows, values with which it holds, and values with which it fails.
EXAMPLES = {
    "clusters": (lambda *s: along("tau", [0.1, 0.01], "spread", s), (1, 0.1), (1, 1)),
    "plateau": (with_rho("kappa_ph"), (50, 52), (50, 60)),
    "theorem_printed": (one("printed"), [1e-9], [4]),
    "theorem_corrected": (one("corrected"), [1e-9], [0.01]),
    "tends_to_identity": (with_rho("spread"), (1, 0.01), (1, 0.9)),
    "hull": (one("outside_hull"), [0], [0.01]),
    "exact_inverse": (one("spread", kept=3, m=3, aux="exact"), [1e-9], [0.01]),
    "accelerates_cg": (lambda a, b: [{"cg": a, "pcg": b}], ("n/c", 9), ("n/c", "n/c")),
    "falls_with_rho": (with_rho("pcg", rhs="ones"), (18, 7), (18, 17)),
    "falls_with_rho_fair": (with_rho("pcg", rhs="random"), (18, 7), (18, "n/c")),
    "most_columns": (sweep, (1e5, 1e4, 1e3, 5, 1), (1e5, 1e4, 5, 2, 1)),
    "tolerance_beats_schedule": (two_runs({"update": "outer"}, {}), (50, 30), (50, 50)),
    "updates_saved": (
        lambda *kinds: [run(1, history=[{"update": kind} for kind in kinds])],
        ("MV", ""),
        ("MV", "V", ""),
    ),
    "accelerates_minres": (lambda plain: [run(10, krylov_plain=plain)], [13], [12]),
    "psg_beats_sg": (SG, (None, 20), (20, 20)),
    "pspg_beats_spg": (SPG, (30, 20), (30, None)),
    "only_psg_converges": (SG, (None, 20), (30, 20)),
    "only_pspg_converges": (SPG, (None, 20), (None, None)),
    "ordering_saves": (two_runs({"method": "NW"}, {"method": "NW", "order": True}), (9, 8), (9, 9)),
    "beats_qncgna": (
        two_runs({"method": "GN", "preconditioner": "qncgna"}, {"method": "GN"}),
        (9, 8),
        (8, 9),
    ),
}


def verdict(key, rows):
    return CLAIMS[key].judged(rows)["verdict"]


@pytest.mark.parametrize("key", CLAIMS)
def test_either_answer(key):
    rows, holds, fails = EXAMPLES[key]
    assert verdict(key, rows(*holds)) == "holds"
    assert verdict(key, rows(*fails)) == "fails"
    assert verdict(key, [{"status": "unavailable"}]) == "not tested"


def test_mixed_cases_hold_in_part():
    rows = SG(30, 20) + [row | {"problem": "B"} for row in SG(20, 30)]
    assert verdict("psg_beats_sg", rows) == "holds in part"


def test_a_stand_in_decides_only_where_nothing_else_does():
    ring = [row | {"problem": "RING-10", "source": "stand-in"} for row in SG(None, 20)]
    on_stand_in = "could only be tested on a stand-in, where it holds"
    assert verdict("psg_beats_sg", ring) == on_stand_in
    assert verdict("psg_beats_sg", ring + SG(20, 30)) == "fails"
    assert verdict("only_psg_converges", ring + SG(20, 30)) == on_stand_in


def test_the_readme_has_the_verdicts_of_the_results(root):
    if "as unavailable" in (root / "paper_tables/claims.md").read_text(encoding="utf-8"):
        pytest.skip("the last run lacked some of its inputs")
    shown = readme.BLOCK.findall((root / "README.md").read_text(encoding="utf-8"))
    assert shown == [readme.block(root / "paper_tables/claims.csv")], "run `make ARGS=readme`"
