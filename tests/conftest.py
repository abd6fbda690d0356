import os

from hypothesis import HealthCheck, settings

os.environ["HORNBEAM_CACHE"] = ""  # tests write nothing outside their own folders

_QUIET = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=150, derandomize=True, **_QUIET)
settings.register_profile("brief", max_examples=30, derandomize=True, **_QUIET)
settings.register_profile("thorough", max_examples=5000, **_QUIET)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
