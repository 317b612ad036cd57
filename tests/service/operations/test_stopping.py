import subprocess
import sys

# A thread that never returns stands for a name look-up or a disk that hangs.
HANGS = """
import asyncio, threading
from fastapi import FastAPI
from striation.service.operations import stopping

async def serve():
    async with app.router.lifespan_context(app):
        threading.Thread(target=threading.Event().wait, name="look-up").start()

app, stopping._LAST_SECONDS = FastAPI(), 0.1
stopping.end_process_after(app)
asyncio.run(serve())
"""


def test_a_thread_that_never_returns_does_not_keep_the_process_from_ending():
    done = subprocess.run([sys.executable, "-c", HANGS], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr.strip()) == (1, "Stopping without the threads that still wait")
