"""What a server publishes about itself, and its tokens."""

from typing import Any

from storage_api.client.responses import text_of
from storage_api.client.transport import Transport


class ServiceMethods:
    """The part of `Client` that needs no access token."""

    _transport: Transport

    def openapi(self) -> dict[str, Any]:
        """The API in OpenAPI 3.1."""
        return dict(self._transport.public("/api/openapi.json"))

    def context(self) -> dict[str, Any]:
        """The JSON-LD context of every document."""
        return dict(self._transport.public("/api/context.jsonld"))

    def vocabulary(self) -> str:
        """The definitions of the API's own terms, in Turtle."""
        return str(self._transport.public("/api/vocabulary.ttl", text_of))

    def object_schema(self) -> dict[str, Any]:
        """The JSON Schema of the metadata that is stored with each version."""
        return dict(self._transport.public("/api/object.schema.json"))

    def oauth_metadata(self) -> dict[str, Any]:
        """The OAuth2 endpoints, and what they support (RFC 8414)."""
        return dict(self._transport.public("/.well-known/oauth-authorization-server"))

    def introspect(self, token: str | None = None) -> dict[str, Any]:
        """Whether a token is active, and its scope. By default, the one that this client uses."""
        return dict(self._transport.introspect(token))

    def revoke(self, token: str | None = None) -> None:
        """Revoke a token. By default, those that this client uses: it signs in again if needed."""
        self._transport.revoke(token)
