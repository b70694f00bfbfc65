import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from misrecall import workers
from misrecall.errors import MisrecallError

SCRIPT = """
import os, signal, time
from misrecall import workers

def work(job):
    os.write(1, b"started\\n")
    time.sleep(600)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    workers.run_all(work, range(4), 2)
"""


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_job_starts_or_lives_on_after_a_stop(tmp_path, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    caller = subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], stdout=subprocess.PIPE, start_new_session=True
    )
    try:
        assert os.read(caller.stdout.fileno(), 8) == b"started\n"
        assert os.read(caller.stdout.fileno(), 8) == b"started\n"
        # A terminal's Ctrl-C reaches every process, and a kill only the first.
        (os.killpg if stop == signal.SIGINT else os.kill)(caller.pid, stop)
        # The output ends only when every process that shares it has ended.
        assert caller.communicate(timeout=60)[0] == b""
    finally:
        with suppress(ProcessLookupError):
            os.killpg(caller.pid, signal.SIGKILL)


def test_a_failed_job_loses_no_other(tmp_path):
    jobs = [tmp_path / "absent" / "first", *(tmp_path / str(n) for n in range(8))]
    with pytest.raises(FileNotFoundError):
        workers.run_all(Path.touch, jobs, 2)
    assert all(job.exists() for job in jobs[1:])


def test_a_dead_worker_gets_a_clear_error():
    with pytest.raises(MisrecallError, match="worker process died"):
        workers.run_all(os._exit, [1, 1], 2)
