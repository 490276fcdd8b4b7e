"""The progress bar: its line, and that it shares nothing with other threads and processes."""

import os

import pytest
from support import python

from cdwu._search.running.progress import ProgressBar

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

# The first write to standard error runs `midway`, as if that happened while a bar is drawn.
DRAWING = """
import io, os, signal, sys, threading
from cdwu._search.running.progress import ProgressBar

def draw():
    bar = ProgressBar(2, "runs")
    bar.show(1)
    bar.close()

def draw_with(midway):
    class Stream(io.StringIO):
        def write(self, text):
            sys.stderr = sys.__stderr__
            midway()
    sys.stderr = Stream()
    draw()
"""


def test_the_time_left_comes_from_this_calls_pace_and_is_wiped_at_the_end(capsys, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    bar = ProgressBar(3000, "evaluations", 1000, lambda: "moving 3%")
    clock[0] = 1241.0
    bar.show(1500)
    bar.close()
    _, running, last = capsys.readouterr().err.split("\r")
    count = f"[{'#' * 15}{'.' * 15}] 1,500/3,000 evaluations"
    assert running == f"{count}, 1:02:03 left, moving 3%"
    assert last == f"{count}, moving 3%".ljust(len(running)) + "\n"


@needs_fork
def test_a_child_that_is_forked_while_another_thread_draws_can_draw(tmp_path):
    code = """
drawing, forked = threading.Event(), threading.Event()
threading.Thread(target=draw_with, args=[lambda: (drawing.set(), forked.wait())]).start()
drawing.wait()
if os.fork() == 0:
    signal.alarm(30)
    draw()
    os._exit(0)
forked.set()
print(os.wait()[1])"""
    assert python(DRAWING + code, tmp_path).stdout == "0\n"


@needs_fork
def test_a_child_that_is_killed_while_it_draws_does_not_stop_its_parent(tmp_path):
    code = """
draw()
if os.fork() == 0:
    draw_with(lambda: os.kill(os.getpid(), signal.SIGKILL))
print(os.waitstatus_to_exitcode(os.wait()[1]))
draw()"""
    completed = python(DRAWING + code, tmp_path)
    assert (completed.returncode, completed.stdout) == (0, "-9\n")


def test_a_bar_starts_no_thread_and_leaves_the_start_method_open(tmp_path):
    code = """
import multiprocessing
draw()
print(threading.active_count(), multiprocessing.get_start_method(allow_none=True))"""
    assert python(DRAWING + code, tmp_path).stdout == "1 None\n"
