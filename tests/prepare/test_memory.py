from tests.worlds import evsched


def test_a_run_that_cannot_fit_is_refused_and_one_that_may_not_is_warned(study):
    """The smallest run is put at 0.31 GB."""
    scenario = study.straight_road(15, [5, 10]).scenario
    assert "Memory: about 0.3 GB" in evsched("check", scenario)[1]
    code, _, errors = evsched(scenario, "--set", "job.memory_gb=0.2")
    assert (code, "raise job.memory_gb" in errors, study.output.exists()) == (2, True, False)
    for memory_gb, is_warned in ((0.25, True), (1, False)):
        code, output, _ = evsched(scenario, "--set", f"job.memory_gb={memory_gb}")
        assert (code, "This run needs about" in output) == (0, is_warned)


def test_all_the_nations_trips_are_checked_but_refused_on_a_laptop(study):
    scenario = study.straight_road(15, [5, 10], n_cars=277).scenario
    settings = "--set", "demand.scale=1e6", "job.memory_gb=24"
    code, output, _ = evsched("check", scenario, *settings)
    assert (code, "277,000,000 trips" in output) == (0, True)
    (row,) = (line.split() for line in output.splitlines() if line.startswith("  128 "))
    root_gb, other_gb, host_gb = map(float, row[1:])
    assert 10 * other_gb < root_gb < host_gb
    code, _, errors = evsched(scenario, *settings)
    assert (code, "GB on rank 0's host, which has 24.0" in errors) == (2, True)
