import os

import pytest
from hypothesis import HealthCheck, settings

# The first example waits for the compiler, and examples share a scratch folder.
settings.register_profile(
    "default",
    deadline=None,
    derandomize=True,
    max_examples=int(os.environ.get("EXAMPLES", 150)),
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("default")
pytest.register_assert_rewrite("tests.support", "tests.dispatch_support")
