"""JSON Schema for the message types.

msgspec's own generator cannot write a `Number` as a default, and would spell a whole family out
at each use, where this one refers to it by name.
"""

import inspect
from typing import Any

from msgspec import NODEFAULT
from msgspec import inspect as types

from walras.protocol import to_builtins
from walras.protocol.messages import FAMILIES

Schema = dict[str, Any]

_SIMPLE: dict[type, Schema] = {
    types.AnyType: {},
    types.NoneType: {"type": "null"},
    types.BoolType: {"type": "boolean"},
    types.IntType: {"type": "integer"},
    types.FloatType: {"type": "number"},
    types.StrType: {"type": "string"},
    types.BytesType: {"type": "string", "contentEncoding": "base64"},
    types.CustomType: {"type": ["string", "number"], "format": "decimal"},
}
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


class Schemas:
    """Describes types, and gathers the structs that they name in `components`."""

    def __init__(self) -> None:
        self.components: dict[str, Schema] = {}
        self._names: dict[type, str] = {}

    def of(self, kind: Any) -> Schema:
        return self._describe(types.type_info(kind))

    def _describe(self, info: types.Type) -> Schema:
        match info:
            case types.Metadata():
                return self._describe(info.type) | (info.extra_json_schema or {})
            case types.UnionType():
                return {"anyOf": [self._describe(each) for each in info.types]}
            case types.LiteralType():
                return {"enum": list(info.values)}
            case types.CollectionType():
                return {"type": "array", "items": self._describe(info.item_type)}
            case types.TupleType():
                return {"type": "array", "prefixItems": list(map(self._describe, info.item_types))}
            case types.DictType():
                return {"type": "object", "additionalProperties": self._describe(info.value_type)}
            case types.StructType():
                return {"$ref": f"#/components/schemas/{self._component(info)}"}
        limits = {word: getattr(info, key, None) for key, word in _BOUNDS.items()}
        limits["maxLength"] = getattr(info, "max_length", None)
        return _SIMPLE.get(type(info), {}) | {k: v for k, v in limits.items() if v is not None}

    def _component(self, info: types.StructType) -> str:
        kind: type = getattr(info.cls, "__origin__", info.cls)
        if kind not in self._names:
            taken = kind.__name__ in self._names.values()
            name = self._names[kind] = kind.__name__ + (str(len(self._names)) if taken else "")
            if kind in FAMILIES:
                schema: Schema = {"oneOf": [self.of(each) for each in FAMILIES[kind].values()]}
            else:
                schema = self._fields(info)
            about = inspect.cleandoc(vars(kind).get("__doc__") or "")
            self.components[name] = {"title": name, "description": about} | schema
        return self._names[kind]

    def _fields(self, info: types.StructType) -> Schema:
        properties = {info.tag_field: {"const": info.tag}} if info.tag_field else {}
        required = list(properties)
        for field in info.fields:
            properties[field.encode_name] = schema = self._describe(field.type)
            if field.required:
                required.append(field.encode_name)
            elif field.default is not NODEFAULT:
                schema["default"] = to_builtins(field.default)
        if info.array_like:
            items = [schema | {"title": name} for name, schema in properties.items()]
            return {"type": "array", "prefixItems": items}
        closed = {"additionalProperties": False} if info.forbid_unknown_fields else {}
        return {"type": "object", "properties": properties, "required": required} | closed
