"""What the service refuses. docs/service.md states each figure."""

MAX_JSON_BYTES = 50_000_000  # a study's text and a whole layout, on the largest feeder
MAX_UPLOAD_BYTES = 5_000_000_000  # a large utility's zipped BDGD
MAX_UNPACKED_BYTES = 30_000_000_000
MAX_ZIP_ENTRIES = 100_000
MAX_WAITING_JOBS = 100
MAX_IMPORTS_AT_ONCE = 2
MAX_IMPORT_S = 3_600.0
MAX_DRAWN_SECTIONS = 100_000
