"""The web interface: pages for people, on the same verbs and checks as the API."""
