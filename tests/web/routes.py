"""Every route, from the URL configuration itself."""

import re

from django.urls import get_resolver


def all_routes(patterns=None, prefix="/"):
    """With a star for each parameter, as in /patients/*/edit/."""
    routes = []
    for entry in patterns or get_resolver().url_patterns:
        path = prefix + re.sub(r"\(\?P<.*?\)|<.*?>", "*", str(entry.pattern)).strip("^$")
        routes += all_routes(entry.url_patterns, path) if hasattr(entry, "url_patterns") else [path]
    return routes


def address(route, ids):
    """Each star becomes the id of the kind before it, or else 1."""
    if "cohort-uploads" in route:  # their files are rows of another table
        ids = ids | {"files": ids.get("cohort-upload-files", 1)}
    parts = route.split("/")
    kinds = ["", *parts[:-1]]
    pairs = zip(parts, kinds, strict=True)
    return "/".join(part.replace("*", str(ids.get(kind, 1))) for part, kind in pairs)
