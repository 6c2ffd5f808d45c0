"""Reports that reach the client cut off."""

import io

import pytest

from storage_api.client import UnavailableError
from storage_api.model.spreadsheets import CUT_OFF


def test_a_cut_that_a_proxy_has_hidden_is_still_an_error(client, proxy):
    proxy.answer("GET /api/reports", 200, body=b'{"items":[\n{"size":1},\n{"size":2}')
    with pytest.raises(UnavailableError, match="cut off"):
        list(client.file_report())
    proxy.answer("GET /api/reports", 200, body=f'path\r\n"a"\r\n"{CUT_OFF}"\r\n'.encode())
    with pytest.raises(UnavailableError, match="cut off"):
        client.save_report("files", io.BytesIO())
