"""The pattern by which a shared client id is known."""

from ingest.mqtt.takeovers import Takeovers


def after_losses(*lives_s):
    takeovers = Takeovers("same")
    for lived_s in lives_s:
        takeovers.note_outage() if lived_s is None else takeovers.note_loss(0, lived_s, taken_over=False)
    return takeovers


def test_three_young_connections_name_the_client_id_until_one_has_lasted():
    assert "most likely" in after_losses(1, 1, 1).evidence(9)
    assert after_losses(1, 1, 1).evidence(11) is None


def test_a_slow_rival_is_not_taken_to_be_gone_between_its_visits():
    assert "'same'" in after_losses(20, 20, 20).evidence(40)


def test_outages_and_timeouts_are_no_rival():
    assert after_losses(1, 1, None, 1, 1).evidence(0) is None
    assert after_losses(45, 45, 45, 45).evidence(0) is None
