"""Times of day in a spreadsheet: midnight, time zones, a depot's hours and date systems."""

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import vrpmodel as vm


def orders(heading, depot, *customers):
    rows = [f"c{n},3,4,{cells}" for n, cells in enumerate(customers)]
    return "\n".join([f"id,x,y,{heading}", f"depot,0,0,{depot}", *rows, ""])


def ends(place):
    return place.get("earliest"), place.get("latest")


@pytest.mark.parametrize(
    ("cells", "window"),
    [
        ("22:00,00:00", (1320, 1440)),
        ("10 PM,12 AM", (1320, 1440)),
        ("23:00,25:00", (1380, 1500)),
        ("2026-03-02 23:00,2026-03-03 01:00", (1380, 1500)),
        ("2026-03-02T07:00:00Z,2026-03-02T11:00:00Z", (420, 660)),
        ("2026-03-02T07:00-05:00,2026-03-02T11:00-0500", (420, 660)),
        ("2026-03-29T01:00+01:00,2026-03-29T04:00+02:00", (120, 240)),  # summer time begins
    ],
)
def test_a_window_is_read_in_minutes_from_one_midnight(read, cells, window):
    assert ends(read(orders("earliest,latest", ",", cells)).customers[0]) == window


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("earliest,latest", "23:00,01:00", "after midnight, count on, as in 25:00"),
        ("window,note", "23:00-01:00,", "after midnight, count on"),
        ("earliest,latest", "2026-03-02T07:00Z,2026-03-02 11:00", "has no time zone"),
        ("earliest,latest", "07:00 CET,11:00 CET", "time zone that cannot be read"),
        ("window,deadline", "09:00-12:00,08:00", "No time is both in a window"),
    ],
)
def test_times_that_do_not_fit_together_are_refused(read, heading, cells, cause):
    with pytest.raises(vm.InputError, match=f"row 3.*{cause}"):
        read(orders(heading, ",", cells))


def test_a_window_and_a_deadline_both_hold(read):
    problem = read(orders("window,deadline", ",", "09:00-12:00;14:00-15:00,09:30"))
    assert problem.customers[0].windows == ((540, 570),)


def test_a_depots_window_is_its_hours(read):
    problem = read(orders("window", "08:00-17:00", "06:00-09:00"))
    assert ends(problem.depots[0]) == (480, 1020)
    assert vm.check(problem, [["c0"]]).routes[0].schedule[0].start == 485


@pytest.mark.parametrize(
    ("heading", "depot", "customer"),
    [
        ("earliest,latest", "20:00,", "01:00,02:00"),
        ("earliest,latest", "20:00,30:00", "01:00,"),
        ("earliest (hhmm),latest (hhmm)", "2000,3000", "100,200"),
        ("window", "20:00-30:00", "21:00-22:00;01:00-02:00"),
    ],
)
def test_a_time_that_may_be_of_the_next_night_is_refused(read, heading, depot, customer):
    with pytest.raises(vm.InputError, match=r"row 3.*before the depot opens.*25:00"):
        read(orders(heading, depot, customer))


def test_a_window_that_closes_before_a_day_shift_is_simply_missed(read):
    problem = read(orders("window", "08:00-17:00", "06:00-07:00;09:00-10:00"))
    assert vm.check(problem, [["c0"]]).routes[0].schedule[0].start == 540


def test_a_wait_from_midnight_that_would_count_in_a_limit_is_refused_with_two_ways_on(read):
    fleet = "id,max_duration\nvan,08:00\n"
    with pytest.raises(vm.InputError, match=r"leave at midnight.*max_duration"):
        read(orders("ready,due", ",", "09:00,12:00"), fleet)
    free = read(orders("ready,due", ",", "09:00,12:00"), fleet, constraints="FlexibleDeparture")
    assert vm.check(free, [["c0"]]).feasible
    opened = read(orders("ready,due", "08:00,", "09:00,12:00"), fleet)
    assert vm.check(opened, [["c0"]]).routes[0].duration == 65


def test_the_orders_and_the_fleet_count_from_the_same_midnight(read):
    fleet = "id,earliest\nvan,2026-03-01 22:00\n"
    problem = read(orders("due", "", "2026-03-02 01:00"), fleet, constraints="Shifts")
    assert (problem.fleet[0].earliest, problem.customers[0].latest) == (1320, 1500)


@pytest.mark.parametrize("system", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_a_time_past_midnight_keeps_its_day_in_either_date_system(tmp_path, system):
    book = openpyxl.Workbook()
    book.epoch = system
    for row in [("id", "x", "y", "latest"), ("depot", 0, 0, 50 / 24), ("inn", 3, 4, 26 / 24)]:
        book.active.append(row)
    for cell in book.active["D"][1:]:
        cell.number_format = "hh:mm"
    book.save(path := tmp_path / "night.xlsx")
    problem = vm.read(path)
    assert (problem.depots[0].latest, problem.customers[0].latest) == (3000, 1560)
