"""An OpenID provider that we did not write: node-oidc-provider, as `tests/provider/` pins it."""

import json
import os
import shutil
import socket
import subprocess

import httpx
import pytest

from tests.support.needs import PROJECT, lacking, shared_tool
from tests.support.processes import eventually

_SCRIPT = "oidc-provider.mjs"
RULES = [
    {"claim": "groups", "value": "preservation-staff", "scopes": ["read", "write"]},
    {"claim": "scope", "value": "digitisation", "scopes": ["read", "write"], "under": ["Scans"]},
]


def install(folder):
    """Install the packages, beside a link to the script that configures them."""
    script = shared_tool(_SCRIPT)
    if not (shutil.which("node") and shutil.which("npm")):
        lacking("Node.js and npm")
    shutil.copy(PROJECT / "tests" / "provider" / "package.json", folder)
    options = "--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"
    done = subprocess.run(
        ["npm", "install", *options], cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    (folder / _SCRIPT).symlink_to(script.resolve())
    return folder


class Provider:
    """It has an address before it starts, since it and the server each need the other's."""

    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as unused:
            self._port = unused.getsockname()[1]
        self.url, self._folder, self._process = f"http://127.0.0.1:{self._port}", folder, None
        self.settings = {
            "issuer": self.url,
            "issuer_audience": "storage-api-audience",
            "issuer_grants": json.dumps(RULES),
            "oidc_client_id": "storage-api",
            "oidc_client_secret": "s3cret +/=%",
        }

    def start(self, base_url, **variant):
        log = self._folder / f"{self._port}.log"
        # With this option, Node looks for packages beside the link and not beside its target.
        command = "node", "--preserve-symlinks-main", _SCRIPT, str(self._port), base_url
        with log.open("w") as output:
            self._process = subprocess.Popen(
                command,
                cwd=self._folder,
                env={"PATH": os.environ["PATH"], **variant},
                stdout=output,
                stderr=output,
            )

        def is_listening():
            if self._process.poll() is not None:
                pytest.fail(log.read_text())
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self._port)) == 0

        eventually(is_listening)

    def close(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def answer_to(self, sign_in_url, login):
        """Sign in, and give the query with which the browser would be sent back."""
        with httpx.Client(trust_env=False, timeout=60) as browser:
            form = browser.get(sign_in_url, follow_redirects=True).raise_for_status()
            onward = browser.get(form.url, params={"login": login}).next_request
            return browser.send(onward).next_request.url.params

    def program_token(self, scope):
        response = httpx.post(
            f"{self.url}/token",
            data={"grant_type": "client_credentials", "scope": scope},
            auth=("scanner", "scanner-secret"),
            trust_env=False,
        )
        return response.raise_for_status().json()["access_token"]
