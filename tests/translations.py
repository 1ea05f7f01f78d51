"""The English texts of the integration, and a check that a form has all of its texts."""

import json
import re

from tests.paths import INTEGRATION

TEXTS = json.loads((INTEGRATION / "translations/en.json").read_text())
CONFIG, FIXTURE = TEXTS["config"], TEXTS["config_subentries"]["fixture"]


def placeholders(text):
    return set(re.findall(r"\{(\w+)\}", text))


def assert_form(schema, texts, selectors, *, whole=True):
    fields = {str(name): field for name, field in schema.schema.items()}
    sections = {name for name, field in fields.items() if hasattr(field, "options")}
    assert texts.get("sections", {}).keys() == sections
    assert texts["data"].keys() == texts["data_description"].keys() >= fields.keys() - sections
    assert not whole or texts["data"].keys() == fields.keys() - sections
    for name, field in fields.items():
        if name in sections:
            assert_form(field.schema, texts["sections"][name], selectors, whole=whole)
        elif key := field.config.get("translation_key"):
            selectors.setdefault(key, set()).update(
                field.config.get("options") or field.config["fields"]
            )
