"""The base of every model: reading a mapping, and putting pydantic's findings in the user's terms."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import core_schema

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Collector, Mistakes, closest, either, quoted
from whitneyhom.reading.schema.core.context import Context

Json = dict[str, Any]
MAGNETIC = "μ belongs to a material; write that as in {eps: 12, mu: 2}"


class Read:
    """Annotates a field with the function that reads it, a phrase for the reference, and its JSON Schema.

    A schema that holds other models is given as a function, so that only the models in use are ever built.
    """

    def __init__(self, read: Callable[[Any, Context], Any], title: str, schema: Json | Callable[[], Json]):
        self.read, self.title, self._schema = read, title, schema

    @property
    def schema(self) -> Json:
        return {"title": self.title} | (self._schema() if callable(self._schema) else self._schema)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: self.read(value, info.context)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Json:
        return self.schema


class Section(BaseModel):
    """A mapping in the cell file. Fields are read in the order in which they are declared."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    example: ClassVar[str]
    # Words that other programs use for a key, and what to say about keys that have no counterpart.
    synonyms: ClassVar[Mapping[str, str]] = {}
    refusals: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def read(cls, value: Any, context: Context) -> Self:
        if not isinstance(value, dict):
            raise InputError(f"expected keys and values, not {quoted(value)}; write it as in `{cls.example}`")
        try:
            return cls.model_validate(dict(islice(value.items(), limits.SCANNED)), context=context)
        except ValidationError as error:
            raise cls._translate(error, value) from None

    @classmethod
    def _translate(cls, error: ValidationError, given: Json) -> Mistakes:
        collector = Collector()
        unused = [key for key in cls.key_names() if key not in given]
        meant = {key: cls._meant(key, unused) for key in islice(given, limits.SCANNED)}
        for each in error.errors(include_url=False):
            key = str(each["loc"][0])
            if each["type"] == "extra_forbidden":
                collector.add((key,), cls._unknown(key, meant[key]))
            elif each["type"] != "missing":
                collector.add((key,), each["ctx"]["error"])
            elif key not in meant.values():
                collector.add((), f"`{key}` is missing; add it, as in `{cls.example}`")
        return Mistakes(collector.found)

    @classmethod
    def _meant(cls, key: str, unused: list[str]) -> str | None:
        if key in cls.key_names() or key in cls.refusals:
            return None
        word = key.replace("=", ":").split(":")[0]
        return cls.synonyms.get(key) or closest(word, unused) or closest(word, cls.key_names())

    @classmethod
    def _unknown(cls, key: str, meant: str | None) -> str:
        if key in cls.refusals:
            return cls.refusals[key]
        if ":" in key or "=" in key:
            return "this is read as one word; write `key: value`, with a space after the colon"
        if meant:
            return f"unknown key; did you mean `{meant}`?"
        return f"unknown key; check the indentation, or use {either(cls.key_names())}"
