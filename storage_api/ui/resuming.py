"""The way back to a form that could not be taken, because its session had ended."""

from urllib.parse import quote, urlencode, urlsplit

from storage_api.ui.visits import Page, Visit

# The address goes through sign-in in a query and in a cookie, and each limits its length.
_LONGEST_ADDRESS = 2000
_NEVER_IN_AN_ADDRESS = ("csrf", "once", "password", "secret")


def page_to_resume(visit: Visit, page: Page) -> str | None:
    """The page that a form was on, relative to `/ui/`, with the text that was typed in it.

    Text that is too long for an address is left to `forms.js`, which `resumed` tells to restore it.
    """
    if not page.keeps_text:
        return _referring_page(visit)
    here = visit.request.scope["path"].removeprefix("/ui/")
    typed = [
        (name, value)
        for name, value in visit.fields.multi_items()
        if not any(word in name.lower() for word in _NEVER_IN_AN_ADDRESS)
    ]
    while True:
        address = f"{here}?{urlencode([*typed, ('resumed', 'yes')])}"
        if not typed or len(quote(address, safe="")) <= _LONGEST_ADDRESS:
            return address
        longest = max(typed, key=lambda pair: len(pair[1]))[0]
        # Tags are pairs of fields, which must be kept or dropped together.
        dropped = ("key", "value") if longest in ("key", "value") else (longest,)
        typed = [pair for pair in typed if pair[0] not in dropped]


def _referring_page(visit: Visit) -> str | None:
    try:
        referrer = urlsplit(visit.request.headers.get("referer", ""))
    except ValueError:
        return None
    if not referrer.path.startswith(visit.url()):
        return None
    query = "&".join(filter(None, (referrer.query, "resumed=yes")))
    return f"{referrer.path.removeprefix(visit.url())}?{query}"
