from tests.interface import interface, pinned


def test_all_that_was_released_is_still_there_and_all_that_is_new_is_pinned(tmp_path):
    now = interface(tmp_path)
    assert sorted(pinned() - now) == [], "users' programs depend on these"
    assert sorted(now - pinned()) == [], "pin these with `python -m tests.interface`"
