"""The routes. They pass through the API's own checks of tokens, rates and bodies."""

from functools import partial

from storage_api.api.operations import Operation
from storage_api.api.routes.resources import VersionQuery
from storage_api.auth.caller import Scope
from storage_api.digirati import activity, connectivity, deletion, import_export, resources, search
from storage_api.digirati.bodies import ContainerBody, ExportBody, ImportBody

_route = partial(Operation, tag="digirati")
_exporting = partial(_route, "POST", body=ExportBody, scopes=(Scope.EXPORT,))
_RESOURCE = "/repository/{path:path}"

OPERATIONS = [
    _route("GET", "/repository", resources.get_resource, resources.ResourceQuery),
    _route("GET", _RESOURCE, resources.get_resource, resources.ResourceQuery),
    _route(
        "PUT",
        _RESOURCE,
        resources.put_container,
        body=ContainerBody,
        scopes=(Scope.WRITE,),
        checks_conditions=True,
    ),
    _route(
        "DELETE", _RESOURCE, deletion.delete_container, deletion.DeleteQuery, checks_conditions=True
    ),
    _route("GET", "/ocfl/storagemap/{path:path}", resources.get_storage_map, VersionQuery),
    _route("GET", "/content/{path:path}", resources.get_content, VersionQuery),
    _route("GET", "/import/test-path/{path:path}", import_export.get_test_path),
    _route("POST", "/import", import_export.post_import, body=ImportBody, scopes=(Scope.WRITE,)),
    _route("GET", "/import/results/{id}/{path:path}", import_export.get_import_result),
    _exporting("/export", import_export.post_export),
    _route("GET", "/export/{id}", import_export.get_export),
    _exporting("/exportMetsOnly", import_export.post_mets_export),
    _route("GET", "/activity/importjobs/collection", activity.get_collection),
    _route("GET", "/activity/importjobs/pages/{number}", activity.get_page),
    _route("GET", "/FedoraSearch", search.get_search, search.SearchQuery),
    _route("GET", "/fedora", connectivity.get_back_end_check, public=True),
    _route("GET", "/storagecheck", connectivity.get_storage_check, public=True),
]
