"""Renaming a derived column wherever an analysis uses it."""

from core.analysis import Analysis
from core.expressions.formula import TIME
from core.expressions.syntax import quote_name, tokenize
from core.messages import InputError
from core.models.specification import MODEL_NAMES


def rename_derived(analysis: Analysis, old: str, new: str) -> Analysis:
    content = analysis.model_dump()
    position = list(analysis.derive).index(old)
    # Up to its own definition, the old name can only mean a column of the file.
    content["derive"] = {
        new if name == old else name: _rename_in(text, old, new) if index > position else text
        for index, (name, text) in enumerate(analysis.derive.items())
    }
    for table, key in (("data", "id"), ("outcome", "time"), ("outcome", "status"), ("treatment", "column")):
        if content[table][key] == old:
            content[table][key] = new
    content["data"]["keep"] = _rename_in(analysis.data.keep, old, new)
    models = content["models"]
    models["covariates"] = [new if entry == old else _rename_in(entry, old, new) for entry in models["covariates"]]
    if old != TIME:
        models.update({name: _rename_in(models[name], old, new) for name in MODEL_NAMES})
    return Analysis.of(content)


def _rename_in(text: str, old: str, new: str) -> str:
    try:
        tokens = tokenize(text, "")
    except InputError:
        return text  # its mistake is reported where it is used
    for token in reversed(tokens):
        is_column = token.kind in ("name", "quoted") and not text[token.end :].lstrip().startswith("(")
        if is_column and token.text.strip("`") == old:
            text = text[: token.start] + quote_name(new) + text[token.end :]
    return text
