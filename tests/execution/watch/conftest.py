from tests.execution.watch.models import project  # noqa: F401
