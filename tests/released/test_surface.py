"""A program that was written against a release keeps working. `make surface` adds to the lines."""

from tests.released.surface import present, snapshot


def test_all_that_was_public_still_holds(tmp_path):
    released = snapshot.released()
    broken = snapshot.breaks(released, present.facts(tmp_path))
    assert released and not broken, "\n".join(broken)


def test_a_loss_or_a_new_demand_is_a_break_and_an_addition_is_none():
    old = {"f", "f: requires a", "f: accepts b", "f: gives c"}
    added = {"f: accepts d", "f: gives e", "g", "g: requires a"}
    assert snapshot.breaks(old, old | added) == []
    assert snapshot.breaks(old, old - {"f: requires a"} | {"f: accepts a"}) == []
    assert snapshot.breaks(old, old - {"f: gives c"}) == ["gone: f: gives c"]
    assert snapshot.breaks(old, old - {"f: requires a"}) == ["gone: f: requires a"]
    assert snapshot.breaks(old, old | {"f: requires d"}) == ["new demand: f: requires d"]
    assert snapshot.breaks(old, old - {"f: accepts b"} | {"f: requires b"}) == [
        "gone: f: accepts b",
        "new demand: f: requires b",
    ]
