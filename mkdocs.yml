site_name: feederopt
use_directory_urls: false  # so that the pages also open as files
hooks: [docs/site_hooks.py]
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            preload_modules: [evaluator, optimizer]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            inherited_members: true
            members_order: source
            filters: ["!^_"]

nav:
  - Overview: index.md
  - Start:
      - Tutorial: tutorial.md
      - The workbench: service.md
      - glossary.md
  - Your data:
      - study.md
      - tables.md
      - importing.md
      - importing-bdgd.md
      - importing-pandapower.md
      - logs.md
      - diagnosis.md
  - Planning:
      - planning.md
      - electrical.md
      - protection.md
      - automation.md
      - ties.md
      - runs.md
  - Results:
      - report.md
      - explaining.md
      - exporting.md
      - validators.md
      - adequacy.md
  - Reference:
      - Study keys: keys.md
      - columns.md
      - interface.md
      - api.md
  - Methods:
      - model.md
      - search.md
      - proof.md
      - proof-method.md
      - published.md
      - benchmarks.md
  - Developing:
      - architecture.md
      - contributing.md
      - Licence: licence.md
