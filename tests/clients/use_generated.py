"""Imports, browses and patches with the package `generated`, made by openapi-python-client."""

import sys
import time

from generated import AuthenticatedClient, models
from generated.api.collections import patch_resource
from generated.api.jobs import get_job, post_import
from generated.api.resources import get_resource, get_root

url, token, path, source = sys.argv[1:]

with AuthenticatedClient(url, token, raise_on_unexpected_status=True) as client:
    job = post_import.sync(client=client, body=models.ImportJob(archival_group=path, source=source))
    while job.date_finished is None:
        time.sleep(0.05)
        job = get_job.sync(job.id.rpartition("/")[2], client=client)
    assert isinstance(job, models.ImportJobResult), job
    assert (job.errors, job.new_version) == ([], "v1"), job

    assert get_root.sync(client=client).type_ == "RepositoryRoot"
    read = get_resource.sync_detailed(path, client=client)
    group = read.parsed
    assert isinstance(group, models.ContainerDocument), group
    assert group.id == job.archival_group
    binary = get_resource.sync(group.containers[0].binaries[0].object_path, client=client)
    assert isinstance(binary, models.BinaryDocument), binary
    assert binary.part_of == group["id"]

    change = {"body": models.Patch(name="Patched"), "if_match": read.headers["ETag"]}
    assert patch_resource.sync(path, client=client, **change).name == "Patched"
    assert patch_resource.sync(path, client=client, **change).code == "precondition_failed"
