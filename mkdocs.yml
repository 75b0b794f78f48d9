site_name: cvxgranger
site_dir: build/site
theme:
  name: readthedocs
nav:
  - index.md
  - tutorial-economy.md
  - tutorial-eeg.md
  - tutorial-panel.md
  - network.md
  - real-valued.md
  - categorical.md
  - mixed.md
  - files.md
  - tables.md
  - time.md
  - eeg-files.md
  - coming-from.md
  - programs.md
  - crosscheck.md
  - error-rates.md
  - performance.md
  - reproduction.md
  - errata.md
  - architecture.md
  - api.md
hooks:
  - .ci/typeset.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
