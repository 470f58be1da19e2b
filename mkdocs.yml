site_name: containable
theme:
  name: readthedocs
  highlightjs: false
hooks:
  - docs/hooks.py
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - Tasks: [threshold.md, heatmaps.md, validate.md, new-pathogen.md, study.md, explorer.md]
  - The model: [rules.md, theory.md, simulator.md, papers.md, limits.md]
  - Reference: [keys.md, files.md, interface.md, accuracy.md, performance.md, design.md]
