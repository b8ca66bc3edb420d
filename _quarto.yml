# Paths start from nbs/. Within a folder, chapters come in the order of their numbers.
project:
  type: website
  output-dir: _site
  resources: [assets/*]

website:
  title: discfa
  description: Discrete factor analysis for counts and Likert answers
  favicon: assets/logo.svg
  search: true
  page-navigation: true
  navbar:
    logo: assets/logo.svg
    logo-alt: discfa
    background: light
    search: true
    right:
      - text: Reference
        href: reference.ipynb
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - text: Start here
        href: index.ipynb
      - section: Guide
        contents: guide/*.ipynb
      - section: The paper, rerun
        contents: paper/*.ipynb
      - text: "---"
      - section: 1. Runtime
        contents: runtime/*.ipynb
      - section: 2. Data
        contents: data/*.ipynb
      - section: 3. Families
        contents: families/*.ipynb
      - section: 4. Searches
        contents: search/*.ipynb
      - section: 5. Models
        contents: models/*.ipynb
      - section: 6. Checks
        contents: checks/*.ipynb
      - section: 7. Studies
        contents: studies/*.ipynb
      - section: 8. Views
        contents: views/*.ipynb
      - section: 9. Entrances
        contents: [/cli.ipynb, /main.ipynb, /estimator.ipynb, /api.ipynb]
      - text: "---"
      - reference.ipynb
      - CONTRIBUTING.md
  page-footer:
    center: "Code with a blue edge is the library's own source. discfa implements Rolf Larsson's *Discrete factor analysis* (arXiv 1903.04919). Apache-2.0."

format:
  html:
    theme: litera
    css: assets/site.css
    toc: true
    toc-depth: 3
