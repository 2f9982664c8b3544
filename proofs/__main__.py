"""`python -m isotruth.proofs FOLDER` brings the records in the chapters there up to date."""

import sys
from pathlib import Path

from .book import CHAPTERS, chapter

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for page in CHAPTERS:
        path = Path(sys.argv[1]) / f"{page}.md"
        path.write_text(chapter(page, path.read_text("utf-8") if path.exists() else ""), "utf-8")
