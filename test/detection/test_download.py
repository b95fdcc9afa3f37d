"""Every download here is from a server of the test's own, on the loopback address."""

import hashlib
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from stereo_ranging.detection.download import MODEL_NAME, download_model
from stereo_ranging.errors import InputError

WEIGHTS = bytes(range(256)) * 400
CHECKSUM = hashlib.sha256(WEIGHTS).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = {"/whole": WEIGHTS, "/cut": WEIGHTS[:999], "/other": WEIGHTS[::-1]}.get(self.path)
        if body is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(WEIGHTS)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def address(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_file_arrives_whole_and_alone(address, tmp_path):
    path = download_model(tmp_path / "new folder" / "a.onnx", f"{address}/whole", CHECKSUM)
    assert path.read_bytes() == WEIGHTS
    assert list(path.parent.iterdir()) == [path]


def test_a_folder_gets_the_usual_name_and_a_second_call_fetches_nothing(address, tmp_path):
    assert download_model(tmp_path, f"{address}/whole", CHECKSUM) == tmp_path / MODEL_NAME
    assert download_model(tmp_path, f"{address}/absent", CHECKSUM) == tmp_path / MODEL_NAME


@pytest.mark.parametrize(
    ("name", "cause"), [("cut", "checksum"), ("other", "checksum"), ("absent", "Not Found")]
)
def test_a_failed_download_leaves_nothing(address, tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        download_model(tmp_path, f"{address}/{name}", CHECKSUM)
    assert not list(tmp_path.iterdir())


def test_another_file_is_never_replaced(address, tmp_path):
    (path := tmp_path / "mine.onnx").write_bytes(b"my own weights")
    with pytest.raises(InputError, match="exists"):
        download_model(path, f"{address}/whole", CHECKSUM)
    assert path.read_bytes() == b"my own weights"


def test_a_place_that_cannot_be_written_is_named(address, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot save"):
        download_model(tmp_path / "file" / "a.onnx", f"{address}/whole", CHECKSUM)


def test_the_file_that_earlier_versions_fetched_is_kept(address, model, tmp_path):
    (path := tmp_path / MODEL_NAME).write_bytes(model.read_bytes())
    assert download_model(tmp_path, f"{address}/whole", CHECKSUM) == path
    assert path.read_bytes() == model.read_bytes()
