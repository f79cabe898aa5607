site_name: knapfold
site_description: Write the checker, get the optimiser.

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Examples:
      - Cheap electricity hours: examples/electricity.md
      - A home battery: examples/battery.md
      - A line-up under a salary cap: examples/lineup.md
      - A roster with soft rules: examples/roster.md
      - A document in a token budget: examples/context.md
      - Restoring a feeder: examples/feeder.md
      - Phylogenetic diversity: examples/phylogeny.md
      - A connected reserve: examples/reserve.md
  - Guide:
      - Built-in rules: built-in-rules.md
      - Writing rules: writing-rules.md
      - Graphs: graphs.md
      - Questions: questions.md
      - Formats and limits: formats.md
      - Command line: command-line.md
      - Pictures: pictures.md
      - Many problems: many-problems.md
  - Inside:
      - How it works: how-it-works.md
      - Step programs: step-programs.md
      - Engines: engines.md
      - Many counters: many-counters.md
      - Benchmarks: benchmarks.md
      - Contributing: contributing.md
  - API reference: reference.md

validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
