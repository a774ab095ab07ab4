site_name: hmpn_riemann
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - l2m4m:LaTeX2MathMLExtension # typesets the equations as MathML, so the site needs no network
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            filters: ["!^_"]
            docstring_options:
              warn_missing_types: false
nav:
  - index.md
  - To begin: [tutorial.md, tutorial_groups.md, tutorial_observing.md, recipes.md, units.md, limits.md]
  - To use it:
      [interface.md, command.md, output.md, observing.md, slow.md, graded.md, groups.md, gas.md, parallel.md, pyclaw.md, other_solvers.md]
  - To judge it: [accuracy.md, walls.md, gallery.md, speed.md]
  - For reference: [method.md, glossary.md, api.md, bibliography.md, code.md]
