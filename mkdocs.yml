site_name: tou-env
site_description: A stress test for time-of-use pricing
site_dir: runs/site
strict: true
use_directory_urls: false  # so that the site also opens straight from the disk

theme:
  name: material
  font: false  # the reader's own fonts, so that the site loads nothing from elsewhere
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
extra:
  polyfills:
    - site/iframe-worker.js  # see search.py; without a script of this name, `offline` would load one from the web
extra_css:
  - site/extra.css

hooks:
  - docs/site/hooks.py
  - docs/site/commands.py
  - docs/site/search.py
exclude_docs: |
  /site/*.py
  __pycache__/
not_in_nav: |
  /examples/*
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - def_list
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the anchors that GitHub makes

plugins:
  - search
  - offline  # so that the search works from the disk too
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            extensions: [docs/site/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            line_length: 88
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - Train and score an agent: tutorials/agent.md
      - From a log to a tariff file: tutorials/prices.md
  - Concepts:
      - The model: model.md
      - Pricing: pricing.md
      - Policies: policies.md
      - Moving prices and backfill: moving-prices.md
      - Adversaries: adversaries.md
      - The worst market: hunt.md
      - The proof: proof.md
      - The theorem: theory.md
      - Glossary: glossary.md
  - Agents:
      - Environments: environments.md
      - Training: training.md
      - The benchmark: benchmark.md
      - The seller's environment: seller.md
      - The network of servers: network.md
  - Your own prices:
      - Charging and cluster logs: logs.md
      - Tariffs: tariffs.md
      - Backtests: backtest.md
      - A booking system: booking.md
      - Hardening: harden.md
      - Experiments: experiments.md
      - Reports: reports.md
  - Extending: extending.md
  - Findings:
      - Lead, capacity and blocks: findings/index.md
      - Worst markets, swings and outages: findings/markets.md
      - Real days: findings/real-days.md
  - Reference:
      - Commands: commands.md
      - Files and limits: files.md
      - Python API:
          - tou_env: reference/tou_env.md
          - Results: reference/results.md
          - tou_env.kit: reference/kit.md
          - Environment classes: reference/environments.md
          - tou_env.theory: reference/theory.md
          - baselines: reference/baselines.md
          - agents: reference/agents.md
      - Upgrading: upgrading.md
      - Performance: performance.md
      - Architecture: architecture.md
      - Contributing: CONTRIBUTING.md
