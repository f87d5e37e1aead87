"""A moto server on loopback that counts its requests and bytes, and fails when told to."""

import contextlib
import functools
import logging
import os
import threading
import uuid
from unittest import mock

import s3fs
from botocore.loaders import create_loader
from moto.backends import get_backend
from moto.core import DEFAULT_ACCOUNT_ID
from moto.server import create_backend_app
from werkzeug.serving import make_server

ENVIRONMENT = {"AWS_EC2_METADATA_DISABLED": "true", "AWS_DEFAULT_REGION": "us-east-1"}
ERRORS = {500: "InternalError", 503: "SlowDown", 403: "AccessDenied", 400: "ExpiredToken"}
ERRORS[507] = "InsufficientStorage"
MOTO = create_backend_app("s3")
BACKEND = get_backend("s3")[DEFAULT_ACCOUNT_ID]["aws"]
# Each new client would otherwise parse the description of S3 again.
ONE_LOADER = functools.cache(create_loader)


class Bucket:
    """`fault` takes a request's method and path, and gives the status to fail with, or None."""

    def __init__(self, host="127.0.0.1"):
        self.server = make_server(host, 0, self._serve, threaded=True)
        self.name, self.fault, self.requests = f"b{uuid.uuid4().hex[:12]}", None, []
        self.received = 0  # the bytes of the requests' bodies
        self.url = f"s3://{self.name}"
        self.endpoint = f"http://{host}:{self.server.server_port}"
        self.options = {"key": "test", "secret": "hush-hush", "endpoint_url": self.endpoint}
        self.options["config_kwargs"] = {"retries": {"total_max_attempts": 1}}

    def _serve(self, environ, start_response):
        method, path = environ["REQUEST_METHOD"], environ["PATH_INFO"]
        if status := self.fault and self.fault(method, path):
            body = (
                f"<Error><Code>{ERRORS[status]}</Code><Message>{ERRORS[status]}</Message></Error>"
            )
            start_response(f"{status} No", [("Content-Length", str(len(body)))])
            return [] if method == "HEAD" else [body.encode()]
        self.received += int(environ.get("CONTENT_LENGTH") or 0)
        body = b"".join(MOTO(environ, start_response))
        self.requests.append((method, path, len(body)))
        return [body]

    def put(self, files):
        """The files go straight into the store, as a request for each would take far longer."""
        for path, content in files.items():
            BACKEND.put_object(self.name, str(path), bytes(content))
        self.system.invalidate_cache()
        self.requests.clear()

    def empty(self):
        for path in list(BACKEND.get_bucket(self.name).keys):
            BACKEND.delete_object(self.name, path)

    def fetched(self, part=""):
        """The bytes of each request for an object whose path has this part."""
        prefix = f"/{self.name}/"
        return [size for _, path, size in self.requests if path.startswith(prefix) and part in path]


@contextlib.contextmanager
def bucket(host="127.0.0.1"):
    """The client's own retries are off."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with (
        mock.patch.dict(os.environ, ENVIRONMENT),
        mock.patch.object(s3fs.S3FileSystem, "retries", 1),
        mock.patch("botocore.session.create_loader", ONE_LOADER),
    ):
        found = Bucket(host)
        # A shutdown waits for the next poll.
        threading.Thread(target=found.server.serve_forever, args=[0.01], daemon=True).start()
        try:
            found.system = s3fs.S3FileSystem(**found.options, skip_instance_cache=True)
            found.system.mkdir(found.name)
            yield found
        finally:
            found.server.shutdown()
