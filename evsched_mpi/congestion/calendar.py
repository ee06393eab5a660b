"""The arrivals that are still to come, in a calendar queue (Brown, 1988).

A heap of a million cars would spend its time on cache misses. So arrivals are filed in short
*slots* of time, and each slot is sorted when its turn comes. Those beyond the calendar's end wait
for the next calendar. With a plain heap, the reference workload takes 70% longer.
"""

from typing import NamedTuple

import numpy as np

from evsched_mpi.compiling.intrinsics import copy_record
from evsched_mpi.compiling.jit import inlined
from evsched_mpi.model.inputs import Rows
from evsched_mpi.support.arrays import record_type

# The car's next arrival comes at least `lead_s` after this one.
ARRIVAL = record_type(time_s="f8", session="i4", lead_s="f4")
Key = tuple[float, int, int]  # The order of service: time, trip and session.
_PAGE = 64  # A slot is a chain of pages of this many arrivals.
_MAX_TIES = 32  # More arrivals than this at almost one instant are left to a heap.


class Calendar(NamedTuple):
    """The pages are kept apart, in one array that `room_for` gives the length of."""

    start_s: float
    slots_per_s: float
    next_page: Rows  # Chains each slot's pages, and the free ones.
    first_page: Rows  # By slot. The last entry heads the free pages.
    n_filed: Rows  # By slot. The last slot holds what lies beyond the calendar.


def empty_calendar(first_s: float, last_s: float, n_slots: int, most_arrivals: int) -> Calendar:
    """It runs a little past `last_s`, for the arrivals that follow from those known."""
    return Calendar(
        start_s=first_s,
        slots_per_s=n_slots / (1.25 * (last_s - first_s) + 1),
        next_page=np.arange(1, most_arrivals // _PAGE + n_slots + 3, dtype=np.int32),
        first_page=np.zeros(n_slots + 2, np.int32),
        n_filed=np.zeros(n_slots + 1, np.int32),
    )


@inlined
def room_for(calendar: Calendar, n_arrivals: int) -> int:
    """Freed pages are used first, and each slot has at most one that is not full."""
    return n_arrivals + _PAGE * len(calendar.n_filed)


@inlined
def slot_of(calendar: Calendar, time_s: float) -> int:
    return int(min((time_s - calendar.start_s) * calendar.slots_per_s, len(calendar.n_filed) - 1))


@inlined
def end_of_slot_s(calendar: Calendar, slot: int) -> float:
    return calendar.start_s + (slot + 1) / calendar.slots_per_s


@inlined
def file(calendar: Calendar, pages: np.ndarray, slot: int, arrival: np.record) -> None:
    _, _, next_page, first_page, n_filed = calendar
    place = n_filed[slot] & (_PAGE - 1)
    if place == 0:
        page = first_page[-1]
        first_page[-1], next_page[page] = next_page[page], first_page[slot]
        first_page[slot] = page
    copy_record(pages[_PAGE * np.int64(first_page[slot]) + place], arrival)
    n_filed[slot] += 1


@inlined
def empty_slot(calendar: Calendar, pages: np.ndarray, slot: int, arrivals: np.ndarray) -> None:
    """Move a slot's arrivals out, and free its pages."""
    _, _, next_page, first_page, n_filed = calendar
    end = n_filed[slot]
    while end > 0:
        page, start = first_page[slot], (end - 1) & -_PAGE
        for place in range(end - start):
            copy_record(arrivals[start + place], pages[_PAGE * np.int64(page) + place])
        first_page[slot], next_page[page] = next_page[page], first_page[-1]
        first_page[-1], end = page, start


@inlined
def key_at(time_s: float, session: int, sessions: np.ndarray) -> Key:
    return time_s, int(np.int64(sessions[session].trip)), int(np.int64(session))


@inlined
def key_of(arrival: np.record, sessions: np.ndarray) -> Key:
    return key_at(arrival.time_s, arrival.session, sessions)


@inlined
def sort(arrivals: np.ndarray, sessions: np.ndarray, ordered: np.ndarray, places: Rows) -> bool:
    """A counting sort on time, finished by insertion. Gives up if times are too bunched."""
    count = len(arrivals)
    first_s, last_s = np.inf, -np.inf
    for index in range(count):
        first_s, last_s = min(first_s, arrivals[index].time_s), max(last_s, arrivals[index].time_s)
        places[index + 1] = 0
    bins_per_s = (count - 1) / (last_s - first_s + 1e-9)
    places[0] = 0
    for index in range(count):
        places[int((arrivals[index].time_s - first_s) * bins_per_s) + 1] += 1
    for index in range(count):
        if places[index + 1] > _MAX_TIES:
            return False
        places[index + 1] += places[index]
    for index in range(count):
        time_bin = int((arrivals[index].time_s - first_s) * bins_per_s)
        copy_record(ordered[places[time_bin]], arrivals[index])
        places[time_bin] += 1

    held = arrivals[0]  # They are all copied, so this one is free to use.
    for index in range(1, count):
        copy_record(held, ordered[index])
        hole = index
        while hole > 0 and _precedes(held, ordered[hole - 1], sessions):
            copy_record(ordered[hole], ordered[hole - 1])
            hole -= 1
        copy_record(ordered[hole], held)
    return True


@inlined
def _precedes(one: np.record, other: np.record, sessions: np.ndarray) -> bool:
    """Only a tie is worth the cache miss of looking up the trips."""
    if one.time_s != other.time_s:
        return bool(one.time_s < other.time_s)
    return key_of(one, sessions) < key_of(other, sessions)
