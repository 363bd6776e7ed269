site_name: rnggraph
site_description: Every HDBSCAN* hierarchy, for every mpts up to kmax, from one exact graph
use_directory_urls: false  # So that the site opens from the disk. Only its search needs a server.

theme:
  name: material
  font: false  # Or each page would fetch its fonts from Google.
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]

# The README's table has the same pages in the same order.
# tools/manual_site.py makes those in repository/.
nav:
  - Home: index.md
  - Tutorial:
      - tutorial.md
      - Notebooks: repository/notebooks/README.md
  - How-to guides:
      - input.md
      - distances.md
      - scaling-and-weights.md
      - sparse.md
      - approximate.md
      - hierarchies.md
      - soft-clustering.md
      - questions.md
      - choosing-mpts.md
      - agreement-and-validity.md
      - describing-clusters.md
      - plots.md
      - explorer.md
      - scikit-learn.md
      - hdbscan.md
      - topics.md
      - saved-graphs.md
      - updating.md
      - exports.md
      - neo4j.md
      - neo4j-server.md
      - cypher.md
  - Reference:
      - api.md
      - command-line.md
      - graph.md
      - limits.md
      - performance.md
      - glossary.md
  - Explanation:
      - algorithm.md
      - architecture.md
  - Contributing: repository/CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [tools/manual_site.py]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_toc: true
