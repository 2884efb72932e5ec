"""What the workbench's scripts say. `saying` in `assets/app.js` puts a value in each `{name}`."""

from optimizer.report.language import phrases

SCRIPT_WORDS = phrases(
    {
        "refused": "That could not be done.",
        "noServer": "The server does not answer. Your edits stay in this tab.",
        "uploading": "Uploading {name}…",
        "tooLarge": "{name} is too large. Copy it into the workspace instead.",
        "oneFile": "Drop one file at a time. Zip a model that has several.",
        "importing": "Importing. A large model can take minutes.",
        "nothingToImport": "There is no model, table or study in {name}.",
        "preparing": "Preparing the file…",
        "saved": "Saved",
        "unsaved": "Not saved",
        "mendFirst": "A value in a form is wrong. Correct it first.",
        "pickSection": "Click a section, or find it by name.",
        "section": "Section {section}: {device}",
        "pinned": "Pinned",
        "forbidden": "Forbidden",
        "broken": "Breaks a rule",
        "moving": "Moving the {device} from {section}. Click or press Enter to put it down; "
        "Escape cancels.",
        "taken": "Section {section} has a device already.",
        "gain": "Gain of one more",
        "notAllowed": "Not allowed",
        "colouring": "Working out the gains. The first time on a machine, this can take a minute.",
    }
)
