site_name: cvxgranger
site_dir: build/site
theme:
  name: readthedocs
nav:
  - index.md
  - Tutorials:
      - tutorial-economy.md
      - tutorial-eeg.md
      - tutorial-panel.md
  - How to:
      - network.md
      - results.md
      - real-valued.md
      - categorical.md
      - mixed.md
      - responses.md
      - evaluation.md
      - spectra.md
      - comparing.md
      - files.md
      - tables.md
      - time.md
      - eeg-files.md
      - coming-from.md
      - crosscheck.md
  - Lessons:
      - lessons/index.md
      - "1. Granger zeros are linear constraints": lessons/01_least_squares.md
      - "2. The stable set is not convex": lessons/02_infinity_var.md
      - "3. The spectral norm, and its Lyapunov weighting": lessons/03_lyapunov_var.md
      - "4. Lasso, group lasso and LOG": lessons/04_sparse_var.md
      - "5. From the program to ADMM": lessons/05_admm_sparse_var.md
      - "6. The MTD: a change of variables makes it convex": lessons/06_mtd.md
      - "7. Identifiability, and projecting onto the MTD set": lessons/07_projection_mtd.md
      - "8. The mLTD, the exponential cone, and the coding": lessons/08_mltd.md
      - "9. Duality gaps: how a solver proves its answer": lessons/09_duality_gaps.md
      - "10. Write a solver, plant a bug, and watch it be found": lessons/10_crosscheck.md
      - "11. A certified optimum can be a false network": lessons/11_false_network.md
  - Methods and evidence:
      - programs.md
      - error-rates.md
      - performance.md
      - reproduction.md
      - errata.md
  - Reference:
      - diagnoses.md
      - api.md
      - architecture.md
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
