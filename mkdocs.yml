# The manual's site, which Zensical builds. Run `python3 tools/start.py docs`.
site_name: gnssavail
site_description: Where and when satellite geometry can guarantee integrity
# Links end in .html, so the site can be read from a folder without a server.
use_directory_urls: false
theme:
  font: false # The theme would otherwise download its fonts.
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
extra_css: [site.css]
plugins:
  - search:
      # A hyphen is no separator, so that an option such as --max-outage is one word.
      separator: '[\s_,:!=\[\]()"`/]+|\.(?!\d)'
  - autorefs
  - mkdocstrings:
      handlers:
        python:
          paths: [build/reference]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            extensions: [tools/docs_settings.py]
            merge_init_into_class: true
            line_length: 100
            show_root_heading: true
            show_source: false
            show_bases: false
            show_labels: false
            separate_signature: true
            members_order: source
            heading_level: 2
            filters: ["!^_", "!^model_"]
markdown_extensions:
  - admonition
  - tools.docs_math:Equations
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Learn:
      - tutorial.md
      - choosing.md
      - glossary.md
      - commands.md
  - Tasks:
      - studies.md
      - explore.md
      - what-if.md
      - outage-timing.md
      - terrain.md
      - prediction.md
      - figures.md
      - large-runs.md
  - Inputs and outputs:
      - constellations.md
      - orbit-files.md
      - grids.md
      - study-file.md
      - results.md
  - Methods:
      - volpe-screens.md
      - raim.md
      - araim.md
      - low-orbits.md
      - sbas.md
      - gbas.md
      - error-models.md
  - Integrity analyses:
      - integrity-analyses.md
      - integrity-fdi.md
      - integrity-hypotheses.md
      - integrity-budgets.md
      - integrity-misleading.md
      - integrity-merr.md
  - Evidence:
      - validation.md
      - benchmarks.md
      - limits.md
      - bibliography.md
  - Python reference:
      - api-studies.md
      - api-screens.md
      - api-prediction.md
      - api-inputs.md
      - api-reports.md
      - api-integrity.md
  - Extending:
      - architecture.md
      - kernels.md
