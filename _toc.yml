format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/first_lesson
  - caption: The papers
    chapters:
      - file: book/cardell1989
      - file: book/hyman2001
      - file: book/sattenspiel1990
      - file: book/deyoung1991
      - file: book/chaharborj2008
      - file: book/side_by_side
      - file: book/hindsight
  - caption: The evidence
    chapters:
      - file: book/discrepancies
      - file: book/ledger
      - file: book/coverage
      - file: book/method
  - caption: Using the models
    chapters:
      - file: book/rerunning
      - file: book/teaching
      - file: book/howto
      - file: book/own_model
      - file: book/performance
      - file: book/api
      - file: book/extending
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/bibliography
