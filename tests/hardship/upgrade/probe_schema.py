"""Reads the routes, parameters and fields of an OpenAPI schema."""

import re


def add_schema(interface, schema):
    for route, operations in schema["paths"].items():
        for method, operation in operations.items():
            path = (f"API {method.upper()} {re.sub(r'{[^}]*}', 'ID', route)}",)
            interface.add(*path)
            for given in operation.get("parameters", []):
                if given["in"] != "path":
                    parameter = (*path, f"{given['in']} {given['name']}")
                    interface.add(*parameter, required=given.get("required", False))
                    _add_fields(interface, parameter, given["schema"], schema, is_input=True)
            bodies = operation.get("requestBody", {})
            for form, body in bodies.get("content", {}).items():
                interface.add(*path, "request", required=bodies.get("required", False))
                request = (*path, "request", form)
                _add_fields(interface, request, body["schema"], schema, is_input=True)
            for status, response in operation["responses"].items():
                interface.add(*path, f"reply {status}")
                for form, body in response.get("content", {}).items():
                    reply = (*path, f"reply {status}", form)
                    _add_fields(interface, reply, body["schema"], schema, is_input=False)


def _add_fields(interface, path, shape, schema, is_input):
    """The names of components are left out: they follow those of the serializers."""
    interface.add(*path)
    if "$ref" in shape:
        shape = schema["components"]["schemas"][shape["$ref"].rpartition("/")[2]]
    if "type" in shape:
        interface.add(*path, f"as {shape['type']}")
    if is_input and shape.get("nullable"):
        interface.add(*path, "as null")
    for choice in shape.get("enum", []):
        interface.add(*path, f"choice {choice}")
    for part in (*shape.get("allOf", []), *shape.get("oneOf", []), *shape.get("anyOf", [])):
        _add_fields(interface, path, part, schema, is_input)
    for key in ("items", "additionalProperties"):
        if isinstance(shape.get(key), dict):
            _add_fields(interface, (*path, "each"), shape[key], schema, is_input)
    for name, part in shape.get("properties", {}).items():
        interface.add(*path, name, required=is_input and name in shape.get("required", []))
        _add_fields(interface, (*path, name), part, schema, is_input)
