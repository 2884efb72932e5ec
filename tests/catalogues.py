"""The texts that need a translation, found in the source.

`python -m tests.catalogues LOCALE` brings that language's catalogues up to date, or starts them.
"""

import ast
import re
import sys
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from optimizer.report.diagram import DEVICE_WORDS, STYLES
from optimizer.report.quoting import TEMPLATE_LOCALE
from optimizer.study.metrics import METRICS

ROOT = Path(__file__).parent.parent
REPORT = ROOT / "optimizer" / "report"
SCREENS = ROOT / "optimizer" / "service" / "screens"
LOCALES = REPORT / "locales"
MARKERS = ("say", "sentence", "phrases", "all_translated")
HOLE = "\0"  # where an f-string has a value
# The modules whose messages a page quotes. With names, only those functions.
QUOTED = {
    "evaluator/electrical/replay.py": "",
    "evaluator/files/columns.py": "unread_notes",
    "evaluator/files/headers.py": "_settle",
    "evaluator/files/mapping.py": "mapping_remedy",
    "evaluator/files/tables.py": "_doubts",
    "evaluator/files/rows.py": "select_rows",
    "evaluator/formats/table/automation.py": "",
    "evaluator/formats/table/defaults.py": "",
    "evaluator/formats/table/electrical.py": "",
    "evaluator/formats/table/guesses.py": "guess_notes _reading",
    "evaluator/formats/table/network.py": "_note_unused_tie_cells _note_turned_transformers "
    "_impedances _transformer_impedances",
    "evaluator/formats/table/plausibility.py": "",
    "evaluator/formats/table/reading.py": "",
    "evaluator/formats/table/twins.py": "merge_twins",
    "evaluator/model/network.py": "",
    "evaluator/protection/audit.py": "",
    "evaluator/validators/adequacy/reading.py": "",
    "evaluator/validators/adequacy/tabular.py": "_check_clock",
    "optimizer/proof/certify.py": "",
    "optimizer/results/result.py": "passed_choice_limits choose",
    "optimizer/runs/folder.py": "_change_since_run",
    "optimizer/solve.py": "",
    "optimizer/study/checks.py": "study_warnings _automation_warnings",
    "optimizer/study/coordination.py": "coordinated coordination_warnings _doubts_of_the_catalog "
    "_replaced_links _unused_settings",
    "optimizer/study/rules.py": "",
    "optimizer/study/transfer_checks.py": "",
    "optimizer/study/violations.py": "",
    "optimizer/workflows/validate/layout.py": "",
    "optimizer/workflows/validate/supply.py": "",
}
# What goes into these stops the run or is logged, and so is on no page.
NOT_ON_A_PAGE = {"error", "fault", "add_fault", "warning", "info", "problem", "remedy"}


def _called(node):
    return isinstance(node, ast.Call) and getattr(node.func, "attr", getattr(node.func, "id", ""))


def _literals(node):
    """The texts of a literal, or of a dictionary's values or a tuple's items."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.Starred):
        yield from _literals(node.value)
    elif isinstance(node, ast.Dict | ast.Tuple):
        for part in node.values if isinstance(node, ast.Dict) else node.elts:
            yield from _literals(part)
    elif isinstance(node, ast.JoinedStr):
        raise ValueError(f"An f-string cannot be translated: {ast.unparse(node)}")


def page_texts():
    """Each as its context, or None, and its English."""
    found = []
    for path in [*sorted(REPORT.glob("*.py")), *sorted(SCREENS.glob("*.py"))]:
        calls = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if _called(node)]
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            if _called(call) in MARKERS:
                found += [(None, text) for text in _literals(call.args[0])]
            elif _called(call) == "sense":
                found.append(tuple(argument.value for argument in call.args))
    from_tables = [
        *DEVICE_WORDS.values(),
        *(style["name"] for style in STYLES.values()),
        *(text for metric in METRICS.values() for text in (metric.meaning, metric.unit)),
    ]
    return list(dict.fromkeys([*found, *((None, text) for text in from_tables)]))


def _prose(node):
    """Its texts of more than one word, each with a `HOLE` for each value."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):  # a docstring
        return
    if isinstance(node, ast.Raise) or _called(node) in NOT_ON_A_PAGE:
        return
    if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") in NOT_ON_A_PAGE:
        return
    if isinstance(node, ast.JoinedStr):
        parts = (part.value if isinstance(part, ast.Constant) else HOLE for part in node.values)
        text = "".join(parts)
    else:
        text = node.value if isinstance(node, ast.Constant) else None
    if not isinstance(text, str):
        for child in ast.iter_child_nodes(node):
            yield from _prose(child)
    elif " " in text and re.search("[a-z]{2}", text):
        yield text


def quoted_texts():
    """Each as its module and its text: a message, or a part of one."""
    for module, names in QUOTED.items():
        parts = [tree := ast.parse((ROOT / module).read_text("utf-8"))]
        if names:
            functions = {n.name: n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)}
            parts = [functions[name] for name in names.split()]
        yield from ((module, text) for part in parts for text in _prose(part))


def read_catalogue(locale, domain):
    path = LOCALES / locale / f"{domain}.po"
    if not path.exists():
        return Catalog(locale=locale)
    with path.open("rb") as file:
        return read_po(file)


def update(locale):
    """Keeps each translation whose English is still in use, and leaves new ones empty."""
    quoted = [(None, each.id) for each in read_catalogue(TEMPLATE_LOCALE, "quoted") if each.id]
    for domain, texts in (("page", page_texts()), ("quoted", quoted)):
        old = read_catalogue(locale, domain)
        new = Catalog(locale=locale)
        for context, text in texts:
            known = old.get(text, context)
            new.add(text, known.string if known else "", context=context)
        path = LOCALES / locale / f"{domain}.po"
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as file:
            file.write(_HEADER.format(locale=locale).encode())
            for entry in new:
                entry.flags.clear()
            write_po(file, new, width=100, omit_header=True)


_HEADER = r"""msgid ""
msgstr ""
"Project-Id-Version: feederopt\n"
"Language: {locale}\n"
"MIME-Version: 1.0\n"
"Content-Type: text/plain; charset=utf-8\n"
"Content-Transfer-Encoding: 8bit\n"

"""

if __name__ == "__main__":
    update(sys.argv[1])
