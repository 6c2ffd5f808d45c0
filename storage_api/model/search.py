"""The filters of a search."""

import re
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from storage_api.model.formats import PUID, BasisName, NoFormat, Risk
from storage_api.model.import_job import Digest
from storage_api.model.requests import storable

_Text = Annotated[str, AfterValidator(storable)]


def _puid(text: str) -> str:
    if not re.fullmatch(PUID, text.lower()) and text not in get_args(NoFormat):
        raise ValueError("must be a PRONOM id such as fmt/43, or unknown, failed or pending")
    return text.lower()


_Puid = Annotated[str, AfterValidator(_puid)]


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
    puid: _Puid | None = Field(
        None, description="A PRONOM id such as fmt/43, or else unknown, failed or pending."
    )
    risk: Risk | None = Field(None, description="The format's level of risk.")
    basis: BasisName | None = Field(None, description="What the identification rests on.")
    extension_mismatch: bool = Field(
        False, description="Only files whose format does not use their extension."
    )
    type: Literal["ArchivalGroup", "Container", "Binary"] | None = None
    under: _Text | None = Field(None, description="A repository path, which may lead into a group.")
    all_versions: bool = Field(False, description="Find what is in past versions too.")
    after: _Text | None = Field(None, description="Where a page starts; `next` supplies it.")
    limit: int = Field(100, ge=1, le=1000)
