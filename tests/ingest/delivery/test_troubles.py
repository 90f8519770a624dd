"""When a trouble is present and what is told of it, on a clock that the test sets."""

import math
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from ingest.config import Plant
from ingest.delivery.notifications.messages import compose_news
from ingest.delivery.troubles import TOLD_NAME, News, Trouble, Troubles

AWAY = Trouble(key="away", title="Away", cause="it is away")
MINOR = Trouble(key="minor", title="Minor", cause="a\nb", severity="warning", blinds=False)


class Bench(Troubles):
    def __init__(self, folder):
        self.now_s = 0.0
        addresses = {"all": lambda _: True, "urgent": lambda trouble: trouble.severity == "urgent"}
        super().__init__(folder, addresses, lambda: self.now_s)

    def told(self, after_s=0.0, address="all"):
        self.looked()
        self.now_s += after_s
        news = self.news_for(address)
        self.delivered(address, news)
        return [each.trouble.key + (" over" if each.over_s else "") for each in news]


def test_a_trouble_is_unhealthy_at_once_told_after_its_patience_and_told_when_over(tmp_path):
    troubles = Bench(tmp_path)
    troubles.note(AWAY, patience_s=300)
    assert (troubles.problem(), troubles.told(299)) == ("it is away", [])
    troubles.note(Trouble(key="away", title="Away", cause="in other words"), patience_s=300)
    assert [troubles.told(1), troubles.told(9999)] == [["away"], []]
    troubles.end("away")
    assert troubles.problem() is None
    assert [troubles.told(1), troubles.told(5), troubles.told(9999)] == [[], ["away over"], []]


def test_what_ends_within_its_patience_is_never_told(tmp_path):
    troubles = Bench(tmp_path)
    troubles.note(AWAY, patience_s=300)
    troubles.told(200)
    troubles.end("away")
    assert troubles.told(9999) == []


def test_a_minor_trouble_leaves_the_service_healthy_and_spares_an_urgent_address(tmp_path):
    troubles = Bench(tmp_path)
    troubles.note(MINOR, lasts_s=60)
    assert (troubles.problem(), troubles.told(), troubles.told(address="urgent")) == (None, ["minor"], [])
    assert (troubles.told(65), troubles.present()) == (["minor over"], [])


def test_an_address_that_was_down_still_hears_of_a_trouble_that_is_over(tmp_path):
    troubles = Bench(tmp_path)
    troubles.note(AWAY, lasts_s=60)
    assert troubles.told(999) == ["away over"]


def test_a_restart_neither_repeats_nor_forgets(tmp_path):
    first = Bench(tmp_path)
    first.note(AWAY)
    first.told()
    second = Bench(tmp_path)
    second.note(AWAY)
    assert (second.told(99), second.told(address="urgent")) == ([], ["away"])
    third = Bench(tmp_path)
    third.now_s = 99
    assert third.news_for("all") == []
    assert third.told(5) == ["away over"]


def test_a_damaged_or_unwritable_file_stops_no_notice(tmp_path):
    (tmp_path / TOLD_NAME).write_bytes(b'{"begun": \xff')
    for folder in (tmp_path, tmp_path / "missing"):
        troubles = Bench(folder)
        troubles.note(AWAY)
        assert troubles.told() == ["away"]


def test_a_stall_is_told_without_any_call_from_the_stalled_thread(tmp_path):
    troubles = Bench(tmp_path)
    for _ in range(10):
        troubles.expect(AWAY, 30, 60)
        assert (troubles.told(29), troubles.problem()) == ([], None)
    assert (troubles.told(2), troubles.problem()) == ([], "it is away")
    assert troubles.told(60) == ["away"]
    troubles.expect(AWAY, 30, 60)
    assert [troubles.told(1), troubles.told(5)] == [[], ["away over"]]


def test_a_loss_every_ten_minutes_makes_few_messages_in_a_day(tmp_path):
    troubles, told = Bench(tmp_path), []
    for _ in range(144):
        troubles.note(AWAY, lasts_s=60)
        told += troubles.told() + troubles.told(599)
    assert told == ["away", "away over"] * 5 + ["away"]


@given(st.lists(st.tuples(st.sampled_from([None, 1, 60, math.inf]), st.floats(0, 5000)), min_size=1))
def test_the_last_word_is_true_and_no_beginning_is_told_twice(tmp_path_factory, steps):
    troubles, told = Bench(tmp_path_factory.getbasetemp() / "missing"), ["away over"]
    for lasts_s, wait_s in steps:
        troubles.end("away") if lasts_s is None else troubles.note(AWAY, lasts_s=lasts_s)
        told += troubles.told() + troubles.told(wait_s)
        assert troubles.problem() is None or told[-1] == "away"
    troubles.end("away")
    told += troubles.told(3601)
    assert told[-1] == "away over"
    assert all(one != other for one, other in pairwise(told))


def test_one_message_puts_what_lasts_before_what_is_over():
    news = [News(trouble=AWAY, since_s=0, over_s=3600), News(trouble=MINOR, since_s=60)]
    message = compose_news(news, Plant())
    assert (message.title, message.urgent) == ("Warning: Minor, and 1 more", False)
    assert "Since 1970-01-01 00:01:00 UTC: a b." in message.body
    assert "Resolved: Away\nFrom 1970-01-01 00:00:00 UTC to 1970-01-01 01:00:00 UTC" in message.body
