site_name: sshape
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Experiments: [designs.md, dose.md, standards.md, qpcr.md, melt.md, growth.md]
  - Any data: [tutorial.md, regression.md, symmetric.md]
  - Look-up: [files.md, cli.md, flags.md, comparing.md, api.md, reference.md]
  - The method: [method.md, algorithm.md, benchmarks.md]
  - Extending it: [backends.md, writing-assays.md, architecture.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            filters: ["!^_"]
            inherited_members: true
            show_bases: false
            show_source: false
            show_root_heading: true
