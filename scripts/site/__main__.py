import sys
from pathlib import Path

from .build import ROOT, build

target = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build" / "site"
build(target)
print(f"Open {target / 'index.html'}")
