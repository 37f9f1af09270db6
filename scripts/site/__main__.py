import shutil
import sys
from pathlib import Path

from .build import ROOT, build

if sys.argv[1:]:
    target = Path(sys.argv[1])
else:
    shutil.rmtree(target := ROOT / "build" / "site", ignore_errors=True)
build(target)
print(f"Open {target / 'index.html'}")
