"""A real mail server on loopback."""

import email
import email.policy
import socket
import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from aiosmtpd.controller import Controller
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


class Mailbox:
    """`messages` are those accepted. While `is_refusing`, each gets a temporary error."""

    def __init__(self, **options):
        self.messages, self.tries, self.is_refusing = [], 0, False
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.host = f"127.0.0.1:{port}"
        self.settings = {"alert_email": "staff@example.org", "smtp_url": f"smtp://{self.host}"}
        self._controller = Controller(
            self, "127.0.0.1", port, server_hostname="localhost", ready_timeout=60, **options
        )
        self._controller.start()

    def close(self):
        self._controller.stop()

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.tries += 1
        if self.is_refusing:
            return "451 Try again later"
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"

    def codes(self):
        """The codes in each message's subject."""
        return [message["Subject"].rpartition(": ")[2].split(", ") for message in self.messages]


def tls_context(file):
    """A server's context for 127.0.0.1. Its self-signed certificate is written to `file`."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    period = now - timedelta(days=1), now + timedelta(days=1)
    addresses = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *period)
    certificate = builder.add_extension(addresses, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(certificate.public_bytes(pem) + secret)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file)
    return context
