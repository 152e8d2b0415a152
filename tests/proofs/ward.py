"""A server beside the unit, and the phones of the people whom it tells. All is on loopback."""

import re
import ssl
import threading
import urllib.error
import urllib.parse
import urllib.request
from contextlib import contextmanager
from html import unescape

from technician.server.caddy import ROOT_CERTIFICATE

from tests.proofs.bench import Bench
from tests.support.broker import free_port


class Ward(Bench):
    def __init__(self, folder, pi, server, phones):
        super().__init__(folder, pi)
        self.server, self.phones = server, phones
        self.ports = {name: free_port() for name in ("https", "broker", "pages")}
        self.pages = f"https://localhost:{self.ports['https']}"

    def set_server_up(self, **expected):
        """A local name, so that Caddy uses its own authority and asks no other."""
        technician = f"""
            [technician]
            name = "On call"
            phone = "+00 555 0199"
            notify = "{self.phones.url("technician")}"
        """
        return self.script(
            "server",
            *("--name", "localhost", "--private-ca", "--from", self.file("t.toml", technician)),
            *(f"--{name}-port={port}" for name, port in self.ports.items()),
            host=self.server,
            **expected,
        )

    def enrol(self, patient, *contacts, **expected):
        """Each contact's phone is a path on the receiver, named as they are."""
        text = (
            f'patient = {{ name = "{patient}", language = "en", address = "1 Example Street" }}\n'
        )
        text += 'order = { referrer = "Test physician", indication = "Syncope" }\n'
        text += 'network = [{ name = "Home", password = "wifi-password" }]\n'
        for name in contacts:
            text += f'[[contact]]\nname = "{name}"\nrole = "relative"\n'
            text += f'notify = "{self.phones.url(name)}"\n'
        options = ("--from", self.file("wearer.toml", text), "--sheet", "sheet.html")
        with self.answering(*contacts):
            return self.script("enrol", *options, "--wait", expected.pop("wait", 60), **expected)

    def end_hour_on_the_bench(self):
        """As if the unit had lain there overnight."""
        register = "/var/lib/latido-relay/contacts.json"
        self.server.run(f"""sed -i -E 's/("bed1": ")[0-9]{{4}}/\\12000/' {register}""")

    def links_on_sheet(self):
        return re.findall(r'href="(.+?)"', (self.folder / "sheet.html").read_text())

    def fetch(self, url, form=None):
        """The status and the text of a page, through Caddy, with its certificate checked."""
        assert url.startswith(f"{self.pages}/")
        authority = self.server.root / ROOT_CERTIFICATE.relative_to("/")
        secure = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=authority))
        browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), secure)
        data = None if form is None else urllib.parse.urlencode(form).encode()
        try:
            with browser.open(url, data, timeout=60) as page:
                return page.status, page.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def press_button(self, notice):
        """Open the link in a notice, and send the page's first form."""
        link = re.search(rf"{self.pages}/\S+", notice["message"])[0]
        form = re.search(r"<form\b.*?</form>", self.fetch(link)[1], re.S)[0]
        tags = [
            {key: unescape(value) for key, value in re.findall(r'(\w+)="(.*?)"', tag)}
            for tag in re.findall(r"<(?:form|input|button)\b.*?>", form, re.S)
        ]
        values = {tag["name"]: tag.get("value", "") for tag in tags[1:] if "name" in tag}
        assert self.fetch(urllib.parse.urljoin(link, tags[0].get("action", "")), values)[0] == 200

    @contextmanager
    def answering(self, *names):
        """Meanwhile, each of these people answers the next test that they get."""
        earlier = {name: len(self.phones.notices(name, "TEST")) for name in names}
        over = threading.Event()

        def answer():
            while earlier and not over.wait(0.5):
                for name, count in list(earlier.items()):
                    if new := self.phones.notices(name, "TEST")[count:]:
                        self.press_button(new[0])
                        del earlier[name]

        thread = threading.Thread(target=answer)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()
