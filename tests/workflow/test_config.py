"""A mistake in the configuration is accepted where its meaning is plain, and otherwise named."""

import numpy as np
import pytest
from scipy.io import mmwrite

from reproduction.plumbing.config import ConfigError, read_yaml
from reproduction.plumbing.plan import Plan


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ({"linear": {"rtol": "1e-3"}}, {"linear": {"rtol": 0.001}}),
        ({"linear": {"rtol": "1.5D-02"}}, {"linear": {"rtol": 0.015}}),
        ({"linear": {"Max-Iterations": "1e3"}}, {"linear": {"max_iterations": 1000}}),
        (
            {"aux": " ILU ", "aux_options": {"tau": "1e-2"}},
            {"aux": "ilu", "aux_options": {"tau": 0.01}},
        ),
        ({"seeds": 3}, {"seeds": [3]}),
        ({"problems": "HS71, BT3"}, {"problems": ["HS71", "BT3"]}),
        ({"offline": "Yes", "matrices": None, "aux": "None"}, {"offline": True}),
    ],
)
def test_plain_meanings(settings, written, meant):
    assert repr(settings(**written)) == repr(settings(**meant))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"seed": [1]}, "seed: no such key; did you mean seeds?"),
        (
            {"table2": {"aux": "sanv"}},
            "table2.aux: no such back end as 'sanv'; did you mean sainv?",
        ),
        ({"table5": {"runs": [{"problem": "BT3", "method": "PSGP"}]}}, r"runs\[0\].method"),
        ({"table5": {"runs": [{"problem": "BT3"}]}}, "has no method"),
        ({"linear": {"rtol": "0,001"}}, "linear.rtol: '0,001' is not of type 'number'"),
        ({"linear": {"rtol": "nan"}}, "not a finite number"),
        ({"table1": {"rho": [-1]}}, r"table1.rho\[0\]"),
        ({"seeds": []}, "seeds"),
        ({"download": {"sif": "http://127.0.0.1/{nam}"}}, "download.sif"),
        ({"problems": ["HS7l"]}, "did you mean"),
        ({"problems": ["../HS71"]}, "not of the form"),
        ({"matrices": ["bcspwr1"]}, "did you mean bcspwr01?"),
        ({"aux": "ilu", "aux_options": {"tua": 1}}, "tua"),
        ({"aux": "ilu", "aux_options": {"tau": -1}}, "tau"),
        ({"aux_options": {"tau": 1}}, "needs aux"),
    ],
)
def test_mistakes(settings, mistake, message):
    with pytest.raises(ConfigError, match=message):
        Plan(settings(**mistake))


@pytest.mark.parametrize(
    ("M", "cause"), [(np.ones((2, 3)), "square"), (np.tri(3), "not symmetric")]
)
def test_a_users_matrix_is_checked(settings, tmp_path, M, cause):
    mmwrite(tmp_path / "M.mtx", M)
    with pytest.raises(ConfigError, match=f"M.mtx.*{cause}"):
        Plan(settings(matrices=str(tmp_path / "M.mtx")))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "c.yaml").write_bytes("aux: ilu # τ\r\nseeds: [1]\r\n".encode(encoding))
    assert read_yaml(tmp_path / "c.yaml") == {"aux": "ilu", "seeds": [1]}


def test_a_repeated_key_is_refused(tmp_path):
    (tmp_path / "c.yaml").write_text("seeds: [1]\naux: ilu\nseeds: [2]\n")
    with pytest.raises(ConfigError, match="line 3 repeats the key seeds"):
        read_yaml(tmp_path / "c.yaml")


def test_different_choices_go_into_different_folders(settings):
    choices = [
        {},
        {"aux": "ilu"},
        {"aux": "ilu", "aux_options": {"tau": 0.1}},
        {"problems": "HS71"},
    ]
    assert len({Plan(settings(**choice)).folder for choice in choices}) == len(choices)
