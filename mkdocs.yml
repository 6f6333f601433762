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
  - Experiments: [dose.md, standards.md, qpcr.md, melt.md, growth.md, tutorial.md]
  - Look-up: [files.md, cli.md, flags.md, comparing.md, api.md, reference.md]
  - The method: [method.md, extensions.md, algorithm.md, benchmarks.md]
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
