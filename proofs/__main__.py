"""`python -m isotruth.proofs FOLDER` writes the chapters there."""

import sys
from pathlib import Path

from .book import CHAPTERS, chapter

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for page in CHAPTERS:
        (Path(sys.argv[1]) / f"{page}.md").write_text(chapter(page))
