"""An installation with several roots, used at the command line by someone who has accidents."""

import shutil

from tests.support.places import DiskPlace

V1 = {"a.txt": b"alpha", "d/b.txt": b"bravo"}
V2 = {**V1, "a.txt": b"alpha, revised"}
V3 = {**V2, "c.txt": b"charlie"}
OTHER = {**V1, "a.txt": b"another story"}


class Operator:
    """`roots` names the roots beside the main one. A `replica...` is one, and the rest writable."""

    def __init__(self, installation, new_place, *roots):
        self.installation, self.new_place = installation, new_place
        self.run, self.json, self.settings = (
            installation.run,
            installation.json,
            installation.settings,
        )
        self.roots = {name: new_place() for name in ("main", *roots)}
        self.settings["root"] = self.roots["main"].uri
        for name in roots:
            role = "--replica" if name.startswith("replica") else "--writable"
            self.run("root", "add", name, self.roots[name].uri, role)

    def put(self, tree, path="book", *options, **expected):
        return self.json("import", self.new_place().write(tree).uri, path, *options, **expected)

    def update(self, tree, path="book", **expected):
        return self.put(tree, path, "--update", **expected)

    def two_versions(self, path="book"):
        self.put(V1, path)
        self.update(V2, path)
        return self

    def purge(self, path="book", **expected):
        self.run("delete", path)
        return self.json("purge", path, "--reason", "A court order", **expected)

    def versions(self, path="book"):
        """The tree of every version, oldest first, as exports give it."""
        trees = []
        for number in range(1, len(self.json("log", path)["versions"]) + 1):
            self.run("export", path, (out := self.new_place()).uri, "--version", f"v{number}")
            trees.append(out.read())
        return trees

    def listed(self):
        return [child["name"] for child in self.json("ls")["containers"]]

    def copy(self, root="main", path="book"):
        """The place of an object in a root."""
        return self.roots[root] / self.json("show", path)["origin"]

    def problems(self, *options, status=1):
        found = self.json("verify", *options, status=status)["problems"]
        return {(problem["root"], problem["outcome"]) for problem in found}

    def assert_well(self):
        assert self.problems(status=0) == set()
        assert self.json("status")["issues"] == []

    def _folder(self, name):
        return self.installation.data if name == "database" else self.roots[name].path

    def back_up(self, *names):
        """Returns a function that restores these roots, or the `database`, as they are now."""
        saved = {name: shutil.copytree(self._folder(name), self.new_place().path) for name in names}

        def restore():
            for name, backup in saved.items():
                shutil.rmtree(self._folder(name), ignore_errors=True)
                shutil.copytree(backup, self._folder(name))

        return restore

    def lose(self, *names):
        for name in names:
            shutil.rmtree(self._folder(name))

    def unmount(self, name):
        """Leaves an empty mount point, and returns a function that mounts the disk again."""
        folder, away = self._folder(name), self.new_place().path
        folder.rename(away)
        folder.mkdir()

        def mount():
            assert DiskPlace(folder).read() == {}
            folder.rmdir()
            away.rename(folder)

        return mount
