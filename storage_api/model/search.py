"""The filters of a search."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from storage_api.model.import_job import Digest
from storage_api.model.requests import storable

_Text = Annotated[str, AfterValidator(storable)]


class Search(BaseModel):
    """A result matches every filter that is given."""

    model_config = ConfigDict(alias_generator=to_camel, extra="forbid", frozen=True)

    digest: Digest | None = None
    size: Annotated[int, Field(ge=0, le=2**53)] | None = None
    name: _Text | None = Field(
        None, description="Part of a name, in any case, with or without accents."
    )
    tag: _Text | None = Field(None, description="key:value, or a key alone.")
    external_id: _Text | None = None
    content_type: _Text | None = Field(None, description="Such as image/tiff, or image/*.")
    type: Literal["ArchivalGroup", "Container", "Binary"] | None = None
    under: _Text | None = Field(None, description="A repository path, which may lead into a group.")
    all_versions: bool = Field(False, description="Find what is in past versions too.")
    after: _Text | None = Field(None, description="Where a page starts; `next` supplies it.")
    limit: int = Field(100, ge=1, le=1000)
