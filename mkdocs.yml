site_name: flexride
site_description: A gym and agent suite for on-demand transit
use_directory_urls: false  # so that the site can be read from disk, without a server
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/plan-trips.md
      - how-to/read-an-export.md
      - how-to/reports.md
      - how-to/booking-desk.md
      - how-to/change-settings.md
      - how-to/train.md
      - how-to/operator-days.md
      - how-to/own-network.md
      - how-to/write-an-agent.md
      - how-to/compare-agents.md
      - how-to/tasks.md
      - how-to/outside-trainers.md
      - how-to/parallel.md
      - how-to/forecasts.md
  - Problems:
      - problems/flexbus.md
      - problems/flexbus-agents.md
      - problems/flexbus-anticipation.md
      - problems/booking.md
      - problems/booking-agents.md
      - problems/dispatch.md
      - problems/dispatch-agents.md
      - problems/shifts.md
      - problems/shifts-learning.md
      - problems/first-mile.md
      - problems/routing.md
  - Results:
      - Overview: results/index.md
      - results/flexbus.md
      - results/flexbus-studies.md
      - results/booking.md
      - results/dispatch.md
      - results/shifts.md
      - results/first-mile.md
      - results/routing.md
      - results/speed.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/api.md
      - reference/files.md
      - reference/columns.md
      - reference/statistics.md
      - reference/stability.md
      - reference/papers.md
  - Working on the code:
      - architecture.md
      - extending.md
      - development.md
