"""A small OpenID Connect issuer on loopback. A new endpoint is one more entry in `routes`."""

import base64
import hashlib
import json
import threading
import time
import uuid
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwk, jws, jwt

AUDIENCE = "api://preservation"


def new_key(kind="RSA"):
    size = {"RSA": 2048, "EC": "P-256", "OKP": "Ed25519", "oct": 256}[kind]
    return jwk.generate_key(kind, size, {"kid": uuid.uuid4().hex})


class LoopbackIssuer:
    """Each route takes the query's and the form's fields, and gives status, headers and a body."""

    def __init__(self):
        self.keys, self.requests, self.down = [new_key()], Counter(), False
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.issuer = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.metadata = {"issuer": self.url, "jwks_uri": f"{self.url}/keys"}
        self.routes = {
            "/.well-known/openid-configuration": lambda fields: (200, {}, self.metadata),
            "/keys": lambda fields: (200, {}, {"keys": [k.as_dict(False) for k in self.keys]}),
        }
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def settings(self, *rules):
        """The variables that make an installation trust this issuer."""
        return {"issuer": self.url, "issuer_audience": AUDIENCE, "issuer_grants": json.dumps(rules)}

    def sign_people_in(self, client_id, secret):
        """Act as a provider that at once signs in whoever `person` holds the claims of."""
        self.person, asked = {}, {}

        def authorize(fields):
            asked[code := uuid.uuid4().hex] = fields
            answer = urlencode({"code": code, "state": fields["state"]})
            return 302, {"Location": f"{fields['redirect_uri']}?{answer}"}, {}

        def exchange(fields):
            first = asked.pop(fields["code"], {})
            digest = hashlib.sha256(fields["code_verifier"].encode()).digest()
            proofs = base64.urlsafe_b64encode(digest).decode().rstrip("="), fields["redirect_uri"]
            if (
                fields["authorization"]
                != "Basic " + base64.b64encode(f"{client_id}:{secret}".encode()).decode()
            ):
                return 401, {}, {"error": "invalid_client"}
            if proofs != (first.get("code_challenge"), first.get("redirect_uri")):
                return 400, {}, {"error": "invalid_grant"}
            claims = {"aud": client_id, "nonce": first["nonce"], **self.person}
            id_token = self.token(header={"typ": "JWT"}, **claims)
            return 200, {}, {"token_type": "Bearer", "access_token": "unused", "id_token": id_token}

        self.routes |= {"/authorize": authorize, "/token": exchange}
        self.metadata |= {
            "authorization_endpoint": f"{self.url}/authorize",
            "token_endpoint": f"{self.url}/token",
        }

    def token(self, key=None, header=None, **claims):
        """An access token as RFC 9068 has it. A claim given as `None` is left out."""
        key = key or self.keys[-1]
        algorithm = {"RSA": "RS256", "EC": "ES256", "OKP": "Ed25519", "oct": "HS256"}[key.key_type]
        header = {"typ": "at+jwt", "alg": algorithm, "kid": key.kid, **(header or {})}
        usual = {"iss": self.url, "aud": AUDIENCE, "sub": "subject-1", "exp": time.time() + 3600}
        claims = {name: value for name, value in (usual | claims).items() if value is not None}
        registry = jws.JWSRegistry(algorithms=[header["alg"]], strict_check_header=False)
        return jwt.encode(header, claims, key, registry=registry)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        issuer, url = self.server.issuer, urlsplit(self.path)
        issuer.requests[url.path] += 1
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        route = issuer.routes.get(url.path, lambda fields: (404, {}, {}))
        fields = dict(parse_qsl(url.query) + parse_qsl(form))
        fields["authorization"] = self.headers.get("Authorization")
        status, headers, document = (502, {}, {}) if issuer.down else route(fields)
        body = (document if isinstance(document, str) else json.dumps(document)).encode()
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *arguments):
        pass
