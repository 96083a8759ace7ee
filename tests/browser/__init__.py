"""A package, so that these tests can share one browser, which closes after the last of them."""

import pytest

pytest.register_assert_rewrite(f"{__name__}.rerunning")
