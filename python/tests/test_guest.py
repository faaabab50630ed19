"""How the library behaves in its host's process. Each script runs in a process of its own."""

import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import massdist

PRELUDE = """
import ctypes, os, signal, sys, threading, time
import numpy as np
x, y = np.random.default_rng(1).random((2, 3000, 2))
"""


def run(script):
    done = subprocess.run([sys.executable, "-c", PRELUDE + script], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("delay", [0.02, 1])  # while the arrays are copied, and during the work
def test_ctrl_c_stops_the_call_and_its_work(delay):
    # The call would take hours. Python's timer can only fire because the call has released the GIL.
    assert run(f"""
import massdist
signal.signal(signal.SIGINT, signal.default_int_handler)  # which a job in the background lacks
old, new = np.random.default_rng(1).random((2, 500_000, 20))
try:
    threading.Timer({delay}, os.kill, [os.getpid(), signal.SIGINT]).start()
    massdist.mmd(old, new, permutations=99_999)
except KeyboardInterrupt:
    while True:  # until the process is idle
        before = time.process_time()
        time.sleep(0.2)
        if time.process_time() - before < 0.02:
            break
    print(massdist.mmd(x, x).mmd2)
""") == "0"


def test_a_forked_child_is_told_to_spawn():
    assert run("""
import massdist
kept = massdist.transport(x, y)
if os.fork() == 0:
    for call in (lambda: massdist.mmd(x, y), kept.map):
        try:
            call()
        except RuntimeError as error:
            print("spawn" in str(error), flush=True)
    del kept
    os._exit(0)
print(os.wait()[1], kept.map().shape)
""").split("\n") == ["True", "True", "0 (3000, 2)"]


def test_thousands_of_calls_leak_nothing():
    assert float(run("""
import massdist
def resident_after(calls):
    for _ in range(calls):
        massdist.transport(x[:20], y[:20], blur=0.3, reach=3, method="nfft").plan @ y[:20]
        massdist.kernel_sum(x, y[:1], y[:, 0], scale=1)
        try:
            massdist.mmd(x, y, scale=-1)
        except ValueError:
            pass
    return int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
settled = resident_after(500)
print(resident_after(2000) - settled)
""")) < 20  # MB, where one cloud kept for each call would be 100


@pytest.mark.parametrize("host_first", [True, False])
def test_another_fftw_keeps_its_threads_and_changes_no_bit(host_first):
    ours = 'import massdist\nprint(massdist.transport(x, y, method="nfft").value)\n'
    theirs = """
fftw = ctypes.CDLL("libfftw3_threads.so.3", os.RTLD_GLOBAL)
fftw.fftw_init_threads()
fftw.fftw_plan_with_nthreads(3)
"""
    rest = ours + "print(fftw.fftw_planner_nthreads(), sum('libmdfft' in line for line in open('/proc/self/maps')) > 0)"
    lines = run((theirs + ours if host_first else ours + theirs) + rest).split("\n")
    assert lines == [run(ours)] * 2 + ["3 True"]


def test_torch_is_imported_only_by_its_module():
    assert run("import massdist\nprint({'torch', 'pandas', 'scipy'} & set(sys.modules))") == "set()"


def test_threads_share_the_library_and_a_result(pair):
    plan = massdist.transport(*pair, blur=0.1, reach=1).plan
    start = threading.Barrier(4)

    def both(k):
        start.wait()
        return massdist.mmd(*pair).mmd2, (plan @ np.full(30, k)).sum() / k

    with ThreadPoolExecutor(4) as pool:
        assert len({(first, round(second, 9)) for first, second in pool.map(both, range(1, 41))}) == 1


def test_a_pickled_result_keeps_its_figures_and_says_that_its_plan_is_gone(pair):
    found = massdist.transport(*pair, blur=0.1, reach=1)
    copy = pickle.loads(pickle.dumps(massdist.NotConverged("why", found))).result
    assert copy.value == found.value and str(copy) == str(found)
    with pytest.raises(ValueError, match="another process"):
        copy.map()
    del copy
    assert found.map().shape == (40, 2)
