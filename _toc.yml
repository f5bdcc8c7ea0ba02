format: jb-book
root: chapters/welcome
parts:
  - chapters:
      - file: chapters/00-tour
  - caption: The channel (core)
    numbered: true
    chapters:
      - file: chapters/01-fading
      - file: chapters/02-field-response
  - caption: The tensor method (core)
    numbered: true
    chapters:
      - file: chapters/03-tensors
      - file: chapters/04-cp-als
      - file: chapters/05-uniqueness
      - file: chapters/06-reconstruction
  - caption: How good is it? (optional)
    numbered: true
    chapters:
      - file: chapters/07-compressed-sensing
      - file: chapters/08-cramer-rao
      - file: chapters/09-reproduction
      - file: chapters/10-reaching-the-bound
  - caption: In practice (optional)
    numbered: true
    chapters:
      - file: chapters/11-real-channels
      - file: chapters/12-placing-antennas
      - file: chapters/13-your-data
  - caption: Beyond two stages (optional)
    numbered: true
    chapters:
      - file: chapters/14-moving-both-ends
      - file: chapters/15-rich-scattering
      - file: chapters/16-measured-fields
      - file: chapters/17-wideband
  - caption: In real rooms (optional)
    numbered: true
    chapters:
      - file: chapters/18-near-field
      - file: chapters/19-a-scan-takes-time
      - file: chapters/20-several-users
  - caption: Appendices
    chapters:
      - file: chapters/dense-streets
      - file: chapters/projects
      - file: chapters/literature
      - file: chapters/in-browser
      - file: chapters/refresher
      - file: chapters/notation
      - file: chapters/glossary
      - file: chapters/paper-notes
      - file: chapters/lecturers
      - file: chapters/bibliography
  - caption: The library
    chapters:
      - file: chapters/reference
      - file: chapters/file-formats
      - file: chapters/performance
  - chapters:
      - file: chapters/general-index
