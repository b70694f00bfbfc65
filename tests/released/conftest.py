import json
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of each release's record."""
    return request.param


@pytest.fixture(scope="module")
def surface(release):
    return json.loads((release / "surface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def recorded(release):
    return json.loads((release / "files.json").read_text(encoding="utf-8"))
