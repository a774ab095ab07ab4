"""The package's layout. The applications are scripts at the top, and are installed inside it."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["hmpn_riemann*"]), "hmpn_riemann.applications"],
    package_dir={"hmpn_riemann": "hmpn_riemann", "hmpn_riemann.applications": "applications"},
    package_data={"hmpn_riemann": ["py.typed"]},
)
