# `make docs` builds the manual into build/site. Nothing is fetched, when it is built or when it is read.
site_name: isotruth
site_description: Ground truth for isotonic regression
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  /hooks/
  /tables.py
extra_css: [site.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  icon:
    logo: material/stairs
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

hooks:
  - docs/hooks/api.py
  - docs/hooks/formulas.py
  - docs/hooks/navigation.py # There is no `nav` here: it follows docs/index.md.
  - docs/hooks/sources.py

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # As on GitHub.

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
            filters: ["!^_"]
            group_by_category: false
            inherited_members: true
            line_length: 80
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
