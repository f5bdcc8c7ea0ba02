# Publishes the site and its slides. In the repository's settings, set the source of Pages to
# "GitHub Actions". This workflow has not been run on GitHub.
name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: pages
  cancel-in-progress: false

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
          cache: pip
      - run: make book
        env:
          MABOOK_REPOSITORY: https://github.com/${{ github.repository }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v4
        with:
          name: colab
          path: _build/html/colab

  # Colab opens notebooks only from a repository. This branch is replaced at every run.
  colab:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: colab
      - run: |
          git init --quiet --initial-branch=colab-notebooks
          git add .
          git -c user.name=github-actions -c user.email=github-actions@github.com commit --quiet -m "Write the chapters for Colab"
          gh auth setup-git
          git push --force "https://github.com/$GITHUB_REPOSITORY" colab-notebooks
        env:
          GH_TOKEN: ${{ github.token }}

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
