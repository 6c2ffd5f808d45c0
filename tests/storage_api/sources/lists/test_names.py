import pytest

from storage_api.sources.lists.names import is_list_name, is_surely_list

SURE = """
    d/a.tif.md5 A.TIF.MD5 a.sha1 a.sha256 a.sha512 a.sha3-256 a.md5.txt a.sha256sum a.sfv a.xxh
    a.xxh128 a.mhl checksum.md5 MD5SUMS SHA256SUMS.txt B2SUMS md5sum.txt checksums.txt
    box1_checksums.csv manifest-md5.txt
"""
LIKELY = """
    a.b2 a.b3 hashes.txt manifest.csv hashdeep.txt droid_report.csv siegfried.yaml sf.json
    fixity_2024-01-02.tsv box1_md5.csv BoxChecksums.xlsx release-1.5-CHECKSUM
    md5list.txt MD5 MANIFEST checksums.xml md5sums.log SHA256SUMS.asc
"""
OTHERS = """
    a.tif notes.txt a.md5.sig checksum.py md5.c hash.png android.txt manifest.json
    checksums/a.txt d.md5/a ._a.tif.md5 a.framemd5 possums hashtags.csv transfer.csv tiger.txt
"""


@pytest.mark.parametrize(
    ("names", "expected"), [(SURE, (True, True)), (LIKELY, (True, False)), (OTHERS, (False, False))]
)
def test_a_name_tells_whether_a_file_is_surely_a_list_may_be_one_or_is_not(names, expected):
    assert [n for n in names.split() if (is_list_name(n), is_surely_list(n)) != expected] == []
