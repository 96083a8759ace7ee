"""Serve a folder to the browser tests, on this machine alone."""

import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


@contextmanager
def serve(folder, headers, edit_settings=None):
    """Yield the address of a server, which sends `headers` with each file.

    JupyterLite's settings pass through `edit_settings` on their way, as text.
    """

    class Handler(SimpleHTTPRequestHandler):
        # Some hosts label a notebook so, and a browser then shows it instead of saving it.
        extensions_map = {".ipynb": "application/x-ipynb+json"}

        def __init__(self, *arguments):
            super().__init__(*arguments, directory=folder)

        def do_GET(self):
            file = Path(self.translate_path(self.path))
            if not (edit_settings and file.match("lite/jupyter-lite.json")):
                return super().do_GET()
            self.send_response(200)
            self.end_headers()
            self.wfile.write(edit_settings(file.read_text("utf-8")).encode())

        def end_headers(self):
            for name, value in headers.items():
                self.send_header(name, value)
            super().end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
