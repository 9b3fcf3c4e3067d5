"""The rules of `make bench`, on tiny problems. No test here compares times."""

import os
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from benchmarks import lists


def tiny():
    settings = lists.read_settings()
    few = {"problems": "small", "only": ["HS71", "BT7"], "solvers": ["almprec", "ipopt"]}
    values = settings["runs"]["values"] | {"only": ["HS71"]}
    settings |= {"runs": {"few": few, "values": values}, "warm_up": {"others": ["HS71"]}}
    settings["large"] |= {
        "m": [3],
        "grids": [{"k": 8, "d": 2, "peers": ["pyamg", "splu"]}],
        "matrices": [],
        "apply": {"k": 8, "d": 3},
        "membranes": [{"k": 8, "d": 3, "peers": ["ipopt", "rebuilding"]}],
        "setup": [{"k": 10, "d": 2}, {"k": 30, "d": 2}],
    }
    settings["applications"]["timing"]["repeats"] = 1
    sizes = {"factor_portfolio": 200, "kernel_svm": 60, "fair_classifier": 20}
    settings["applications"] |= {"only": list(sizes), "sizes": sizes, "patience": None}
    # almprec stays away from the held-out families, also here.
    settings["held_out_applications"] |= {"size": 300, "solvers": ["piqp", "ipopt"]}
    settings["practice"] |= {"only": ["orbitals"], "size": 4}
    settings["tools"] |= {"sizes": {"svm": 60}}
    settings["growth"]["sizes"] = {"wide_lp": [200, 2000]}
    settings["maros_meszaros"]["only"] = ["HS118"]
    settings["rules"] |= {"first": 0, "practice": {"swing_up": 20}, "only": ["slack reset"]}
    settings["planted"]["suites"] = {"tiny": {"sizes": [3], "count": 6}}
    settings["startup"]["calls"] = ["small"]
    return settings


@pytest.mark.parametrize(
    ("text", "message"), [("", "must hold sections"), ("grwoth: {}", "did you mean 'growth'")]
)
def test_a_mistake_in_the_settings_is_named(tmp_path, monkeypatch, text, message):
    (tmp_path / "own.yaml").write_text(text)
    monkeypatch.setattr(lists, "SETTINGS", tmp_path / "own.yaml")
    with pytest.raises(ValueError, match=message):
        lists.read_settings()


def test_the_rules_end_in_the_page_and_its_figures(root, tmp_path):
    (tmp_path / "bench.yaml").write_text(yaml.safe_dump(tiny()))
    own = {"ALMPREC_BENCH": str(tmp_path / "bench.yaml"), "ALMPREC_OFFLINE": "1"}
    command = [sys.executable, "-m", "snakemake", "bench", "--cores", "1"]
    done = subprocess.run(
        [*command, "--snakefile", root / "Snakefile"],
        cwd=tmp_path,
        env=os.environ | own | {"ALMPREC_MIRROR": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "docs" / "performance.md").read_text(encoding="utf-8")
    for expected in (
        "| Applications solved | 3 of 3 |",
        "| `label_spreading` | 300 |",
        "| `orbitals` | 222 |",
        "| `svm` | 60 | Clarabel |",
        "| `wide_lp` | 200, 2000 |",
        "| slack reset |",
        "| 8³ | 512 |",
        "| Maros–Mészáros | not measured: its files were unavailable |",
        "| ipopt | 2 of 2 | 0 | 0 | 0 | 1.00 | 2 |",
        "| slsqp-values | 1 of 1 | 0 | 0 | 0 | 1.00 | 1.00 | 1 |",
        "| `minimize`, 16 variables |",
    ):
        assert expected in page
    assert "| crash |" not in page and "| nan" not in page
    folder = tmp_path / "docs" / "benchmarks"
    assert pd.read_csv(folder / "cutest.csv").run.unique().tolist() == ["few", "values"]
    for picture in ("cutest.png", "membrane.png"):
        assert (folder / picture).read_bytes().startswith(b"\x89PNG")
