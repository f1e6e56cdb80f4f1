"""Kernels that start warm. Each is a fresh fork of one process that has done the imports, and has run no cell.

Importing takes longer than most notebooks do. A fork shares no state with the kernel before it, and can crash or be
killed alone.
"""

import multiprocessing
import os
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from jupyter_client.provisioning import LocalProvisioner

CAN_FORK = sys.platform == "linux"
"""The system libraries of macOS do not survive a fork."""
_KERNEL = ["ipykernel.kernelapp", "ipykernel.debugger", "IPython.core.oinspect", "IPython.core.logger", __name__]


def prepare(source: str) -> None:
    """Choose what the warm process imports, by the first notebook. It starts with the first kernel."""
    multiprocessing.set_forkserver_preload(_KERNEL + (["macr.runs.warm"] if "macr" in source else []))


class Forking(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        arguments = cmd[cmd.index("-f") :]
        kernel: Any = _Fork(arguments, dict(options.get("env", os.environ)), os.getcwd())
        self.process, self.pid, self.pgid = kernel, kernel.pid, kernel.pid
        return self.connection_info


class _Fork:
    """What a provisioner asks of a `subprocess.Popen`."""

    stdin = stdout = stderr = None

    def __init__(self, *arguments: Any) -> None:
        self._process = multiprocessing.get_context("forkserver").Process(target=_be_kernel, args=arguments)
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def poll(self) -> int | None:
        return self._process.exitcode

    def wait(self) -> int | None:
        self._process.join()
        return self.poll()

    def send_signal(self, number: int) -> None:
        if self.pid and self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def _be_kernel(arguments: list[str], environment: Mapping[str, str], folder: str) -> None:
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()
    os.chdir(folder)
    os.environ.update(environment)
    multiprocessing.set_start_method(None, force=True)
    if pandas := sys.modules.get("pandas"):  # it was imported outside a kernel, and took that for a terminal
        pandas.set_option("display.max_columns", 20)
    threading.Thread(target=_end_with, args=(multiprocessing.parent_process(),), daemon=True).start()
    IPKernelApp.launch_instance(arguments)


def _end_with(parent: Any) -> None:
    parent.join()
    os._exit(1)
