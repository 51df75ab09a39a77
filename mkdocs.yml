# ./run docs builds this into build/site. Any warning fails the build.
site_name: gr-zrm
site_description: OFDM with a proven low peak, for GNU Radio 3.10
site_dir: build/site
strict: true
# The pages then work from the disk. Only the search needs a server.
use_directory_urls: false
hooks: [tools/site_hooks.py]
extra_css: [site.css]
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Overview: index.md
  - First steps:
      - tutorial.md
      - installing.md
      - choosing-a-code.md
      - on-the-air.md
  - Tasks:
      - file-transfer.md
      - link.md
      - audio.md
      - amplifiers.md
      - interference.md
  - Reference:
      - blocks.md
      - command-line.md
      - python.md
      - api.md
      - burst-format.md
      - zrm.sigmf-ext.md
  - Background:
      - comparison.md
      - figures.md
      - theory.md
      - architecture.md
      - contributing.md
