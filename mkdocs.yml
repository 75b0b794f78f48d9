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
  - Lessons:
      - lessons/index.md
      - lessons/01_least_squares.md
      - lessons/02_infinity_var.md
      - lessons/03_lyapunov_var.md
      - lessons/04_sparse_var.md
      - lessons/05_admm_sparse_var.md
      - lessons/06_mtd.md
      - lessons/07_projection_mtd.md
      - lessons/08_mltd.md
      - lessons/09_duality_gaps.md
      - lessons/10_crosscheck.md
      - lessons/11_false_network.md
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
