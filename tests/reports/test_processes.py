"""Drawing in several processes. The oracle is the same work done in this one."""

import os
import sys
import threading
from functools import partial

import pytest

from gnssavail.inputs import InputError
from gnssavail.reports import write_report
from gnssavail.reports.html import page, processes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only on Linux are figures drawn in several processes")


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(processes, "_possible_processes", lambda: 2)


def test_the_page_is_the_same_from_one_process_and_from_two(clear, two_cores, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_MOST_FIGURES", 4)
    one, two = (write_report(clear, tmp_path / f"{count}.html", processes=count).read_text("utf-8") for count in (1, 2))
    assert one == two and one.count("<img") == 4


def test_the_work_is_done_elsewhere_and_comes_back_in_order(two_cores):
    done = list(processes.results_in_order([partial(lambda n: (n, os.getpid()), n) for n in range(6)]))
    assert [n for n, _ in done] == list(range(6)) and os.getpid() not in {pid for _, pid in done}


def test_an_error_keeps_its_fields(two_cores):
    def refuse():
        raise InputError("no room", kind="figure-size")

    with pytest.raises(InputError) as caught:
        list(processes.results_in_order([int, int, refuse, int]))
    assert caught.value.kind == "figure-size"


def test_a_process_that_dies_costs_no_figure(two_cores):
    here = os.getpid()
    jobs = [partial(lambda n: n if os.getpid() == here or n != 1 else os._exit(1), n) for n in range(5)]
    assert list(processes.results_in_order(jobs)) == list(range(5))


def test_a_program_with_threads_is_not_forked():
    finished = threading.Event()
    (other := threading.Thread(target=finished.wait)).start()
    try:
        assert set(processes.results_in_order([os.getpid] * 4)) == {os.getpid()}
    finally:
        finished.set()
        other.join()
