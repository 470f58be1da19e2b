site_name: containable
theme:
  name: readthedocs
  highlightjs: false
plugins:
  - search
exclude_docs: |
  tools/
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - The three jobs: [threshold.md, validate.md, heatmaps.md]
  - A live outbreak: [forecast.md, data.md]
  - More questions: [diseases.md, size.md, course.md, capacity.md, costs.md, study.md, explorer.md]
  - The model: [rules.md, theory.md, simulator.md, papers.md, limits.md]
  - Reference: [keys.md, files.md, interface.md, api.md, accuracy.md, performance.md, design.md]
