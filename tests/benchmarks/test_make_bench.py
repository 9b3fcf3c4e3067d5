"""The rules of `make bench`, on tiny problems. No test here compares times."""

import os
import signal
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
    bounded = settings["runs"]["unconstrained"] | {"only": ["ALLINITU"]}
    runs = {"few": few, "values": values, "bounded": bounded}
    settings |= {"runs": runs, "warm_up": {"others": ["HS71"]}}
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
    settings["applications"] |= {"only": list(sizes), "sizes": sizes}
    # almprec stays away from the held-out families, also here.
    settings["held_out_applications"] |= {"size": 300, "solvers": ["piqp", "ipopt"]}
    settings["practice"] |= {"only": ["orbitals"], "size": 4}
    settings["seeds"] |= {"size": 3, "seeds": [1]}
    settings["neighbours"] |= {"warm_up": [], "only": ["200 variables", "among short rows"]}
    settings["tools"] |= {"sizes": {"svm": 60}}
    settings["growth"]["sizes"] = {"wide_lp": [200, 2000]}
    settings["maros_meszaros"]["only"] = ["HS118"]
    settings["rules"] |= {
        "first": 0,
        "practice": {"swing_up": 20},
        "only": [next(iter(settings["rules"]["off"]))],
    }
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


def bench(root, folder, settings):
    (folder / "bench.yaml").write_text(yaml.safe_dump(settings))
    os.utime(folder / "bench.yaml", (1, 1))  # so that a second run keeps the rows of the first
    own = {"ALMPREC_BENCH": str(folder / "bench.yaml"), "ALMPREC_OFFLINE": "1"}
    command = [sys.executable, "-m", "snakemake", "bench", "--cores", "2", "--keep-going"]
    done = subprocess.run(
        [*command, "--snakefile", root / "Snakefile"],
        cwd=folder,
        env=os.environ | own | {"ALMPREC_MIRROR": ""},
        capture_output=True,
        text=True,
    )
    page = folder / "docs" / "performance.md"
    assert page.exists(), done.stderr
    return done, " ".join(page.read_text(encoding="utf-8").split())


def test_the_rules_end_in_the_page_even_if_a_part_fails(root, tmp_path):
    settings = tiny()
    done, page = bench(root, tmp_path, settings)
    assert done.returncode == 0, done.stderr
    for expected in (
        "3 of 3 solved",
        "| `orbitals` | 222 |",
        "of 1 pairs within it",
        "| Overrun of `time_limit` |",
        "| `topology` on 1 other seeds",
        "| Through CVXPY: speed over Clarabel |",
        "on the 1 families whose Hessian is not full",
        "1 rules of the solver",
        "| 8³ |",
        "none of the files was available",
        "| few | Ipopt | 2/2 | 2 |",
        "| values | SLSQP | 1/1 | 1 |",
        "solves 1 of 1, the peer 1",
        "| Verdicts on planted problems |",
        "Over 1 kinds of call",
    ):
        assert expected in page
    assert "crash" not in page and "nan" not in page.split() and "**Not measured**: `" not in page
    folder = tmp_path / "docs" / "benchmarks"
    assert set(pd.read_csv(folder / "cutest.csv").run) == {"few", "values", "bounded"}
    assert pd.read_csv(folder / "held_out.csv").solved.any()
    for picture in ("cutest.png", "membrane.png"):
        assert (folder / picture).read_bytes().startswith(b"\x89PNG")

    settings["startup"]["calls"] = ["no such call"]
    (tmp_path / "data" / "results" / "bench" / "startup.json").unlink()
    done, page = bench(root, tmp_path, settings)
    assert done.returncode and "**Not measured**: `startup`." in page and "3 of 3 solved" in page


def test_a_part_that_hangs_is_ended():
    hang = ["-m", "benchmarks.within", "0.01", "-c", "import time; time.sleep(60)"]
    assert subprocess.run([sys.executable, *hang]).returncode == -signal.SIGALRM
