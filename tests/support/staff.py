"""A served repository with some holdings, and its web interface without a browser."""

import html
import re
import uuid

import httpx

from storage_api.auth.accounts import add_account
from storage_api.auth.caller import Caller, Grants
from storage_api.index.database import Database
from storage_api.settings import Settings
from tests.support.places import DiskPlace
from tests.support.processes import Installation, eventually

MARKUP = '<img src=x onerror="document.title=1">&amp;{{7*7}}'


class Library(Installation):
    """`inbox` is the location that its people and its `api` are granted."""

    def __init__(self, folder, **settings):
        super().__init__(folder, **settings)
        self.inbox = folder / "inbox"
        self.inbox.mkdir()
        self.server = self.serve()
        self.url, self.database = self.server.url, Database(Settings(data=self.data).database)
        grants = "--scope", "admin,purge", "--location", self.inbox
        self.api = self.connect(self.server, self.add_client(*grants, name="digitisation"))

    def close(self):
        self.database.close()
        super().close()

    def add_user(self, *scopes, under=(), name=None):
        grants = Grants.typed(scopes, under, [str(self.inbox)])
        account, password = add_account(
            self.database, Caller.operator(), name or uuid.uuid4().hex[:8], grants
        )
        return account.name, password

    def folder_of(self, files):
        return DiskPlace(self.inbox / uuid.uuid4().hex[:8]).write(files)

    def add_book(self, path=None, name="A Herbal"):
        """Two versions: the second changes, adds, renames and removes one file each."""
        path = path or f"shelf-{uuid.uuid4().hex[:8]}/herbal"
        pages = {f"pages/p{n}.jpg": f"page {n} of {path}".encode() * 900 for n in (1, 2, 3)}
        source = self.folder_of({"mets.xml": b"<mets/>", **pages})
        self.api.run("import", archivalGroup=path, archivalGroupName=name, source=source.uri)
        source.write(
            {
                "mets.xml": b"<mets>2</mets>",
                "notes.txt": b"foxed",
                "cover.jpg": pages["pages/p1.jpg"],
            }
        )
        source.remove("pages/p1.jpg")
        source.remove("pages/p3.jpg")
        self.api.run(
            "import",
            archivalGroup=path,
            source=source.uri,
            isUpdate=True,
            message="Corrected the METS",
        )
        return path

    def visitor(self, credentials=None):
        self._clients.append(Visitor(self.url, credentials))
        return self._clients[-1]


class Visitor(httpx.Client):
    """Keeps cookies and follows redirects, as a browser does."""

    def __init__(self, url, credentials):
        super().__init__(base_url=f"{url}/ui/", follow_redirects=True, trust_env=False, timeout=60)
        if credentials:
            self.sign_in(*credentials).raise_for_status()

    def sign_in(self, username, password, **fields):
        return self.submit("sign-in", username=username, password=password, **fields)

    def submit(self, page, /, **fields):
        token = re.search(r'name="csrf" value="(\w+)"', self.get("account").text)[1]
        return self.post(page, data={"csrf": token, **fields})

    @property
    def signed_in(self):
        return self.get("account").url.path == "/ui/account"


def words(response):
    """The text of a page."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", response.text)).split())


def finished(visitor, response):
    """The page of a job, once the job has ended."""
    return eventually(lambda: "data-watch" not in (page := visitor.get(response.url)).text and page)


def hidden_fields(response):
    """What a browser would send unseen with the page's last form."""
    form = response.text.rpartition("<form")[2]
    found = re.findall(r'type="hidden" name="(\w+)"[^>]*? value="([^"]*)"', form)
    return {name: html.unescape(value) for name, value in found}
