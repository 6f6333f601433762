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
  - Using it: [tutorial.md, figures.md, files.md, cli.md, growth.md, comparing.md, glossary.md]
  - Python: [api.md, reference.md, backends.md]
  - Methods: [noise.md, smooth.md, transitions.md, flags.md, uncertainty.md, algorithm.md]
  - Evidence: [real.md, study.md, performance.md]
  - architecture.md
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
