import pytest


@pytest.mark.parametrize(("case", "target"), [("mirror-pi", 0.656), ("hdd-dual-stage", 0.15)])
def test_a_large_case_reaches_its_target_with_default_options(cli, shared_data, case, target):
    result = cli.result("tune", shared_data.parent / "cases" / f"{case}.toml")
    assert result["status"] == "met"
    assert result["gamma"] <= target
