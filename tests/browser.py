"""Fixtures that drive a real Chromium, and a real JupyterLab, on loopback."""

import contextlib
import functools
import json
import os
import secrets
import shutil
import subprocess
import sys
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import pytest
from isolation import ROOT

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
PATIENCE = 180  # seconds: a first call compiles


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@contextlib.contextmanager
def serve(folder):
    """Serve a folder on loopback, and give its address."""
    handler = functools.partial(QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture(scope="module")  # Playwright holds the thread's event loop until it stops
def chromium():
    names = [os.environ["DISCFA_CHROMIUM"]] if os.environ.get("DISCFA_CHROMIUM") else BROWSERS
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("needs Chromium: install it, or name it in DISCFA_CHROMIUM")
    from playwright.sync_api import sync_playwright

    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=offline)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A Playwright page. Script errors and requests to other hosts collect in `page.problems`."""
    context = chromium.new_context(viewport={"width": 1400, "height": 1000})
    context.set_default_timeout(PATIENCE * 1000)
    page = context.new_page()
    page.problems = []

    def note(request):  # the browser resolves no other host, so the request itself has failed
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            page.problems.append(f"request to another host: {request.url}")

    context.on("request", note)
    page.on("pageerror", lambda error: page.problems.append(f"script error: {error}"))
    yield page
    context.close()


@pytest.fixture(scope="module")
def lab_server(chromium, tmp_path_factory):
    """JupyterLab on a copy of nbs/, with none of the user's settings: (folder, url, token)."""
    home = tmp_path_factory.mktemp("lab")
    folder = shutil.copytree(ROOT / "nbs", home / "nbs")
    token = secrets.token_hex()
    private = {f"JUPYTER_{name}_DIR": str(home / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    options = [
        "--no-browser",
        "--allow-root",
        "--expose-app-in-browser",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    ]
    settings = home / "CONFIG/lab/user-settings/@jupyterlab"
    for name, values in {
        "notebook-extension/tracker": {"windowingMode": "none"},  # draw every cell
        "apputils-extension/notification": {"fetchNews": "false"},
    }.items():
        (settings / name).parent.mkdir(parents=True)
        (settings / f"{name}.jupyterlab-settings").write_text(json.dumps(values))
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=folder,
            env=os.environ | private | {"JUPYTER_TOKEN": token},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not list(home.glob("RUNTIME/jpserver-*-open.html")):  # written after the .json
            assert server.poll() is None and time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.1)
        info = json.loads(next(home.glob("RUNTIME/jpserver-*.json")).read_text())
        yield folder, info["url"], token
    finally:
        server.terminate()  # it stops its kernels
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


@pytest.fixture
def run_in_lab(lab_server, page):
    """A function that opens a notebook in JupyterLab, runs every cell and returns the page.

    It takes a path from nbs/, or a list of code cells. Stored outputs are cleared first.
    """
    folder, url, token = lab_server

    def run(source):
        if isinstance(source, list):
            name = f"{secrets.token_hex(4)}.ipynb"
            notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, source)))
            notebook.metadata.kernelspec = {"name": "python3", "display_name": "python3"}
        else:
            name = Path(source).as_posix()
            notebook = nbformat.read(folder / name, as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = []
        nbformat.write(notebook, folder / name)
        page.goto(f"{url}lab/tree/{name}?reset&token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => {})")
        errors = page.locator(".jp-OutputArea-output", has_text="Traceback (most recent call")
        assert not errors.all_inner_texts()
        return page

    return run
