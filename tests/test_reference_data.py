from tests.support import SHARED, needs_shared


@needs_shared
def test_ci_has_the_reference_data():
    """Many tests take their cases from it, and would pass in silence with none."""
    assert (SHARED / "reference/cnossos/propagation_cases").is_dir()
