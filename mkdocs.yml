site_name: pymoo_power
site_description: Power-system scheduling for pymoo
strict: true
use_directory_urls: false
exclude_docs: tools/
hooks: [docs/tools/hooks.py]
extra_css: [style.css]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 2}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Your own problem:
      - Your own system: own-system.md
      - Tables as they are: real-tables.md
      - Storage, outages, trades and caps: operation.md
      - Reserve products: reserves.md
      - A wrong forecast: scenarios.md
      - A planner's day: planning.md
      - Your own costs and rules: own-terms.md
      - From a front to a decision: fronts.md
      - Recipes: recipes.md
      - Networks: networks.md
      - Long horizons: long-horizons.md
      - PyPSA: pypsa.md
  - Problems:
      - Unit commitment: problems/commitment.md
      - Economic dispatch: problems/dispatch.md
      - Hydrothermal scheduling: problems/hydrothermal.md
      - Emission and demand response: problems/demand-response.md
      - Bundled cases: cases.md
  - Methods:
      - Choosing and starting one: algorithms.md
      - Memetic: methods/memetic.md
      - MHPSO: methods/mhpso.md
      - BA/ATS: methods/baats.md
      - MHDE: methods/mhde.md
      - GICA: methods/gica.md
      - MNSGA-II/MPVDE: methods/mnsga2-mpvde.md
  - Results:
      - Plots and notebooks: plots.md
      - The audit: audit.md
      - Lower bounds: bounds.md
      - Studies: studies.md
      - The cost-emission suite: suite.md
      - The papers, reproduced: papers.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Public names: api.md
      - Systems and schedules: reference/systems.md
      - Solving and studies: reference/solving.md
      - Problems: reference/problems.md
      - Algorithms: reference/algorithms.md
      - Audit and bounds: reference/proof.md
      - Files: reference/files.md
      - Plotting: reference/plotting.md
      - File formats: formats.md
      - Command line: cli.md
      - Architecture: architecture.md
