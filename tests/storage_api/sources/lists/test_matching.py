import pytest

from storage_api.sources.listed import Finder
from storage_api.sources.lists.reading import read_list

MD5 = "ab" * 16


def read(name, text, *paths, inside=True):
    finder = Finder({*paths, name} if inside else set(paths))
    return read_list(name, text.encode(), finder, inside=inside)


def found(name, listed, *paths, inside=True):
    reading = read(name, "".join(f"{MD5}  {path}\n" for path in listed), *paths, inside=inside)
    assert reading.faults == []
    return [row.found for row in reading.rows]


@pytest.mark.parametrize("start", ["", "./", "objects/", "../objects/", "/home/ann/t/objects/"])
@pytest.mark.parametrize("top", ["", "transfers/t/"])
def test_archivematicas_paths_are_found_in_objects(start, top):
    files = [f"{top}objects/a.tif", f"{top}objects/d/b.tif"]
    listed = [f"{start}a.tif", f"{start}d/b.tif"]
    namesakes = ["a.tif", "d/b.tif", f"{top}metadata/a.tif"]
    assert found(f"{top}metadata/checksum.md5", listed, *files, *namesakes) == files


def test_archivematicas_list_may_be_outside_the_transfer():
    assert found("checksum.md5", ["a.tif"], "objects/a.tif", inside=False) == ["objects/a.tif"]


def test_a_lists_own_folder_wins_over_namesakes_elsewhere():
    paths = ["1.tif", "2.tif", "box/1.tif"]
    assert found("box/MD5SUMS", ["1.tif", "2.tif"], *paths) == ["box/1.tif", None]
    assert found("box/MD5SUMS", ["C:\\work\\box\\2.tif"], *paths) == [None]


def test_a_list_in_a_folder_may_start_at_the_top():
    assert found("d/MD5SUMS", ["a", "d/a"], "a", "d/a") == ["a", "d/a"]
    assert found("lists/MD5SUMS", ["/mnt/x/a", "/mnt/x/d/a"], "a", "d/a") == ["a", "d/a"]


@pytest.mark.parametrize("name", ["box1.md5", "box1_checksums.txt"])
def test_a_list_may_be_about_the_folder_that_it_is_named_after(name):
    assert found(name, ["a", "b"], "box1/a", "box1/b", "box2/a") == ["box1/a", "box1/b"]


def test_a_few_files_are_found_in_a_long_list():
    listed = [f"/mnt/box/{number}.tif" for number in range(1000)]
    assert list(filter(None, found("sums", listed, "777.tif", inside=False))) == ["777.tif"]


SIDECARS = [
    MD5,
    f"{MD5.upper()}\r\n",
    f"{MD5} *-\n",
    f"MD5(stdin)= {MD5}\n",
    f"MD5: {MD5}\n",
    f"{MD5}  a.tif\n",
    f"{MD5}  D:\\scans\\A.TIF\n",
    f"MD5 hash of a.tif:\n{MD5}\nCertUtil: -hashfile command completed successfully.\n",
]


@pytest.mark.parametrize("text", SIDECARS)
def test_a_sidecar_is_about_the_file_beside_it_even_if_that_is_absent(text):
    for beside in "d/a.tif", None:
        reading = read("d/a.tif.md5", text, "a.tif", "d/a.tif.xml", beside or "d/b.tif")
        assert reading.faults == []
        rows = [(row.path, row.found, row.digest, row.is_guessed) for row in reading.rows]
        assert rows == [("d/a.tif", beside, MD5, False)]


def test_a_sidecar_needs_no_path_that_powershell_has_cut():
    text = f"Algorithm Hash Path\n--------- ---- ----\nMD5 {MD5} C:\\Users\\an...\n"
    assert [row.found for row in read("a.tif.md5", text, "a.tif").rows] == ["a.tif"]


def test_a_sidecar_that_names_another_file_is_not_about_the_one_beside_it():
    assert found("a.tar.gz.md5", ["a.tar"], "a.tar.gz") == [None]


def test_a_sidecar_may_have_only_the_stem_of_one_sibling():
    assert [row.found for row in read("d/a.md5", MD5, "d/a.tif", "d/a.sha1").rows] == ["d/a.tif"]
    reading = read("d/a.md5", MD5, "d/a.tif", "d/a.jpg")
    assert reading.rows == []
    assert "may be of 'a.jpg' or 'a.tif'" in reading.faults[0]


def test_the_sources_paths_are_not_gone_through_for_each_sidecar():
    class Counting(set):
        passes = 0

        def __iter__(self):
            self.passes += 1
            return super().__iter__()

    finder = Finder(Counting({"d/a.tif"}))
    passes = []
    for _ in range(2):
        for name in "d/a.tif.md5", "d/a.md5", "d/gone.md5":
            for text in SIDECARS:
                read_list(name, text.encode(), finder, inside=True)
        passes.append(finder.paths.passes)
    assert passes[0] == passes[1]
