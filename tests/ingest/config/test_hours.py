from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.config import parse_config
from ingest.config.hours import DAYS, read_shift
from tests.gateways import plant
from twin.errors import InputError


def at_work(moment, of_plant, of_press=""):
    text = plant({"p": ""}).replace("[plant]", f"[plant]\n{of_plant}").replace("[[press]]", f"[[press]]\n{of_press}")
    config = parse_config(text)
    return config.working_hours(config.press()).cover(datetime.fromisoformat(moment).timestamp())


@pytest.mark.parametrize(
    ("shift", "first", "last"),
    [
        ("Mon-Fri 06:00-14:30", "2027-01-04T06:00+01", "2027-01-04T14:29+01"),
        ("mon - friday 6:00 – 14:30", "2027-07-02T04:00Z", "2027-07-02T12:29Z"),
        ("Mon-Fri 22:00-06:00", "2027-01-08T22:00+01", "2027-01-09T05:59+01"),
        ("Wed, Sat-Mon 00:00-24:00", "2027-01-09T00:00+01", "2027-01-11T23:59+01"),
        ("Sun 06:00-06:00", "2027-01-10T06:00+01", "2027-01-11T05:59+01"),
        ("Sat 22:00-06:00", "2027-03-27T22:00+01", "2027-03-28T05:59+02"),
        ("22:00-06:00", "2027-10-30T22:00+02", "2027-10-31T05:59+01"),
    ],
)
def test_a_shift_goes_by_the_plants_wall_clock(shift, first, last):
    config = parse_config(plant({"p": ""}).replace("[plant]", f'[plant]\nworking_hours = ["{shift}"]'))
    first_s, last_s = (int(datetime.fromisoformat(moment).timestamp()) for moment in (first, last))
    hours = config.working_hours(config.press())
    assert all(map(hours.cover, range(first_s, last_s + 60, 60)))
    assert not (hours.cover(first_s - 1) or hours.cover(last_s + 60))


@pytest.mark.parametrize(
    ("moment", "working"),
    [
        ("2027-03-26T03:00+01", True),
        ("2027-03-26T23:00+01", False),
        ("2027-03-27T03:00+01", False),
        ("2028-03-26T23:00+02", True),
        ("2027-08-13T23:00+02", False),
        ("2027-08-14T23:00+02", True),
        ("2031-01-01T23:00+01", False),
        ("2031-01-02T23:00+01", True),
    ],
)
def test_a_holiday_takes_the_shifts_that_begin_on_it(moment, working):
    hours = (
        'working_hours = ["22:00-06:00"]\nholidays = [2027-03-26, "2027-08-02..2027-08-13", "12-24..01-01", "02-29"]'
    )
    assert at_work(moment, hours) == working


def test_a_press_has_its_own_hours_or_the_plants_or_works_always():
    sunday, weekdays = "2027-01-10T12:00Z", 'working_hours = ["Mon-Fri 06:00-22:00"]'
    assert at_work(sunday, "")
    assert not at_work(sunday, weekdays)
    assert at_work(sunday, weekdays, 'working_hours = ["Sun 08:00-16:00"]')
    assert not at_work(sunday, "", "working_hours = []")
    assert not at_work(sunday, 'holidays = ["01-10"]')
    assert at_work(sunday, 'holidays = ["01-10"]', "holidays = []")


@pytest.mark.parametrize("shift", ["Mon-Fri", "Mo-Fr 06:00-14:00", "6-14", "06:00-24:30", "Mon-Wed-Fri 06:00-07:00"])
def test_a_shift_that_cannot_be_read_is_named_with_its_press(shift):
    with pytest.raises(InputError, match=f"press 'p': working_hours: '{shift}' is no shift. Write"):
        at_work("2027-01-10", "", f'working_hours = ["{shift}"]')


@pytest.mark.parametrize("day", ["24.12.2027", "02-30", "2027-08-13..2027-08-02", "12-24..2028-01-01", ""])
def test_so_is_a_holiday(day):
    with pytest.raises(InputError, match=f"plant.holidays: '{day}' is no holiday. Write"):
        at_work("2027-01-10", f'holidays = ["{day}"]')


@given(st.sets(st.integers(0, 6), min_size=1), st.times(), st.times())
def test_a_shift_lasts_a_day_at_most(days, start, end):
    shift = read_shift(f"{','.join(DAYS[day][:3] for day in days)} {start:%H:%M}-{end:%H:%M}")
    assert shift.days == days
    assert 0 < shift.to_minute - shift.from_minute <= 1440
    assert divmod(shift.to_minute % 1440, 60) == (end.hour, end.minute)
