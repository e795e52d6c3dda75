from bench.timing import Ratio, Timing, geometric_means, median


def test_a_median_is_capped_when_most_runs_are():
    assert median([1.0, None, 3.0], cap=5) == Timing(3.0)
    assert median([1.0, None, None], cap=5) == Timing(5, capped=True)


def test_a_capped_peer_gives_a_lower_bound():
    ratio = Ratio(Timing(0.5), Timing(5, capped=True))
    assert (str(ratio.peer), str(ratio), ratio.against(30)) == ("> 5 s", "> 10x", "30x open")


def test_means_are_given_with_and_without_capped_problems():
    capped = Timing(100, capped=True)
    ratios = [Ratio(Timing(1), Timing(4)), Ratio(Timing(1), capped), Ratio(capped, capped)]
    finished, bounded, neither = geometric_means(ratios, 10).splitlines()
    assert finished.endswith(": 4x (goal 10x missed)")
    assert bounded.endswith(": > 20x (goal 10x met)")
    assert neither == "both were capped on 1"
