name: Release
on:
  push:
    tags: ["v*"]
permissions:
  contents: write
jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
      - run: pip install "$(grep -om1 'hatchling==[0-9.]*' pyproject.toml)"
      - run: python scripts/build_release.py --repository "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
      - name: The tag must be the manifest's version
        run: test -f "dist/stp16-${GITHUB_REF_NAME#v}.zip"
      - run: gh release create "$GITHUB_REF_NAME" dist/* --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
