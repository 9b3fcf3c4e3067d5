"""The benchmark that switches rules off."""

import pytest

from benchmarks import lists, rules

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


SETTINGS = lists.read_settings()["rules"]


def test_every_rule_names_what_the_solver_has():
    every = [*SETTINGS["off"].values(), *SETTINGS["off_without_hessians"].values()]
    assert [name for off in every for name in rules.gone(off)] == []
    assert rules.gone({"settings.NO_SUCH": 0, "no_such.NAME": 0}) == [
        "settings.NO_SUCH",
        "no_such.NAME",
    ]


def test_every_rule_can_be_switched_off_and_some_change_the_steps():
    rows = rules.run(SETTINGS | {"first": 0, "practice": {"swing_up": 100}})
    assert not [row for row in rows if row.get("outcome") == "crash"]
    assert (rules.earnings(rows).steps != 1).any()


def test_a_rule_that_earns_nothing_is_named():
    def row(rule, steps, solved=True):
        return locals() | {"problem": "P", "hessians": True}

    rows = [row(rules.ALL_ON, 9), row("vital", 9, False), row("quick", 19), row("idle", 9)]
    text = " ".join(rules.section(rows, SETTINGS).split())
    assert "For 1, fewer are then solved, and for another 1" in text and "The rest: idle." in text
