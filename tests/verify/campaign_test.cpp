// Random loops against answers known by other means. LOOPWRIGHT_CAMPAIGN sets the number of loops,
// and LOOPWRIGHT_CAMPAIGN_SEED the first seed; each loop has a seed of its own.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>
#include <cstdlib>

#include "verify/random_loop.hpp"

namespace loopwright::internal::testing {
namespace {

int from_environment(const char* name, int otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? otherwise : std::stoi(text);
}

/// Calls `use(loop, dice)` for one in `every` of the campaign's loops.
template <typename Use>
void for_each_loop(int every, const Use& use) {
  const int first = from_environment("LOOPWRIGHT_CAMPAIGN_SEED", 0);
  const int end = first + from_environment("LOOPWRIGHT_CAMPAIGN", 200);
  for (int seed = first; seed < end; seed += every) {
    Dice dice(seed);
    const RandomLoop loop = RandomLoop::draw(dice);
    SCOPED_TRACE(fmt::format("seed {}: {}", seed, loop.describe()));
    use(loop, dice);
  }
}

struct Tally {
  int loops = 0, inconclusive = 0, falsely_stable = 0, falsely_unstable = 0;

  /// False for a wrong verdict.
  bool add(bool stable, Verdict verdict) {
    ++loops;
    if (verdict == Verdict::kInconclusive) ++inconclusive;
    if (verdict != (stable ? Verdict::kUnstable : Verdict::kStable)) return true;
    ++(stable ? falsely_unstable : falsely_stable);
    return false;
  }
  void print(const std::string& name) const {
    fmt::print(
        "{:<26}{:>6} loops{:>4} falsely stable{:>4} falsely unstable{:>6} inconclusive ({:.1f} "
        "%)\n",
        name, loops, falsely_stable, falsely_unstable, inconclusive,
        100.0 * inconclusive / std::max(loops, 1));
  }
};

TEST(Campaign, ModelsGetTheRightVerdict) {
  Tally tally;
  for_each_loop(1, [&](const RandomLoop& loop, Dice&) {
    const Stability found =
        stability_of(model_plant(loop.plant()), loop.controller(), loop.sample_time());
    EXPECT_TRUE(tally.add(loop.stable, found.verdict)) << found.reason;
    // Only a matrix loop with delays decades apart may have too many turns to follow.
    EXPECT_TRUE(found.verdict != Verdict::kInconclusive || loop.channels.size() > 1)
        << found.reason;
  });
  tally.print("models");
  EXPECT_LE(tally.inconclusive, 1 + tally.loops / 1000);
}

TEST(Campaign, DataThatCanDecideNeverGetsTheWrongVerdict) {
  const std::array<const char*, 3> names{"clean", "noisy", "truncated"};
  std::array<Tally, 3> decidable;
  std::array<Tally, 3> undecidable;
  Tally twins;
  for_each_loop(1, [&](const RandomLoop& loop, Dice& dice) {
    const double T = loop.sample_time();
    const lti::Model K = lti::Model::from_expressions(loop.controller(), 0, T);
    for (std::size_t quality = 0; quality < names.size(); ++quality) {
      const Measurement data = measure(loop, static_cast<Quality>(quality), dice);
      std::vector<std::string> assumptions;
      const Stability found = assess_stability(make_plant(data.plant, T, assumptions), K);
      const bool right =
          (data.decidable ? decidable : undecidable)[quality].add(loop.stable, found.verdict);
      if (data.has_stable_twin) twins.add(loop.stable, found.verdict);
      EXPECT_TRUE(right || !data.decidable) << data.description << ": " << found.reason;
    }
  });
  for (std::size_t quality = 0; quality < names.size(); ++quality) {
    decidable[quality].print(fmt::format("{}, decidable", names[quality]));
    undecidable[quality].print(fmt::format("{}, not decidable", names[quality]));
  }
  twins.print("of those, stable twins");
  // Declining to answer must not be the way in which this test passes.
  EXPECT_LE(decidable[0].inconclusive, 1 + decidable[0].loops / 10);
}

TEST(Campaign, DenseTablesWhichAreCrossedInLeapsNeverGetTheWrongVerdict) {
  Tally tally;
  for_each_loop(2, [&](const RandomLoop& loop, Dice& dice) {
    const Measurement coarse = measure(loop, Quality::kClean, dice);
    const std::vector<double>& ends = std::get<FrequencyData>(coarse.plant.model).frequency_rad_s;
    const std::vector<double> w = lti::log_spaced({ends.front(), ends.back()}, 20'000);
    const double T = loop.sample_time();
    if (!coarse.decidable || coarse.plant.delay * (w.back() - w[w.size() - 2]) > 0.5) return;
    Plant dense = table_plant(loop.plant(), w, T);
    dense.integrators = coarse.plant.integrators;
    dense.unstable_poles = coarse.plant.unstable_poles;
    const Stability found = stability_of(dense, loop.controller(), T);
    EXPECT_TRUE(tally.add(loop.stable, found.verdict)) << found.reason;
  });
  tally.print("dense, decidable");
  EXPECT_GT(tally.loops, 30);
  EXPECT_LE(tally.inconclusive, 1 + tally.loops / 10);
}

struct JudgedTable {
  bool stable;
  Measurement data;
  Verdict verdict;
};

/// The campaign's truncated table of this seed.
JudgedTable truncated_table(int seed) {
  Dice dice(seed);
  const RandomLoop loop = RandomLoop::draw(dice);
  measure(loop, Quality::kClean, dice);
  measure(loop, Quality::kNoisy, dice);
  const Measurement data = measure(loop, Quality::kTruncated, dice);
  const double T = loop.sample_time();
  const lti::Model K = lti::Model::from_expressions(loop.controller(), 0, T);
  std::vector<std::string> assumptions;
  return {loop.stable, data, assess_stability(make_plant(data.plant, T, assumptions), K).verdict};
}

TEST(Campaign, AZeroOnTheRightAmongTheFirstEvenLinesDoesNotFlipTheSign) {
  for (const int seed : {1006442, 1011842, 1042542}) {
    const JudgedTable table = truncated_table(seed);
    ASSERT_FALSE(table.stable);
    EXPECT_NE(table.verdict, Verdict::kStable) << seed;
  }
}

TEST(Campaign, ADelayThatEvenLinesShowAsALeadIsNoticed) {
  for (const int seed : {1005567, 1011527, 3044467}) {
    const JudgedTable table = truncated_table(seed);
    ASSERT_FALSE(table.stable);
    EXPECT_EQ(table.verdict, Verdict::kInconclusive) << seed;
  }
}

TEST(Campaign, ADelayThatEvenLinesShowAsAShorterOneHasAStableTwin) {
  for (const int seed : {2015843, 3095382}) {
    EXPECT_TRUE(truncated_table(seed).data.has_stable_twin) << seed;
  }
}

TEST(Campaign, AnIntegratorThatNoEntryShowsLeavesTheSignOpen) {
  const JudgedTable table = truncated_table(1074593);
  ASSERT_TRUE(table.stable);
  EXPECT_EQ(table.verdict, Verdict::kInconclusive);
}

TEST(Campaign, LoopsWithWrongEigenvaluesOrCancellingDeterminantsAreStable) {
  for (const int seed : {721, 1062, 1085, 4001, 10720}) {
    Dice dice(seed);
    const RandomLoop loop = RandomLoop::draw(dice);
    ASSERT_TRUE(loop.stable);
    EXPECT_EQ(
        stability_of(model_plant(loop.plant()), loop.controller(), loop.sample_time()).verdict,
        Verdict::kStable)
        << seed;
  }
}

TEST(Campaign, ChannelsThatRoundingNearlyHidesNeverGetTheWrongVerdict) {
  for (const int seed : {145888, 149870, 151877, 171743, 179064, 1058638, 1093461, 2043790}) {
    Dice dice(seed);
    const RandomLoop loop = RandomLoop::draw(dice);
    EXPECT_NE(
        stability_of(model_plant(loop.plant()), loop.controller(), loop.sample_time()).verdict,
        loop.stable ? Verdict::kUnstable : Verdict::kStable)
        << seed;
  }
}

/// The loop stays stable up to a margin and no further. Loops too near the boundary for their poles
/// to be known are passed over.
template <typename Change>
void expect_boundary(const KnownLoop& loop, const Change& change, const char* margin) {
  for (const double share : {0.3, 0.7, 0.9999, 1.0001}) {
    KnownLoop changed = loop;
    change(changed, share);
    EXPECT_EQ(changed.is_stable().value_or(share < 1), share < 1) << margin << " times " << share;
  }
}

void expect_true_margins(const KnownLoop& loop, const PlantResult& found, double speed) {
  for (const auto& [margin, far] :
       {std::pair(found.gain_margin_up, 1e3), std::pair(found.gain_margin_down, 1e-3)}) {
    const auto scale = [&, margin = margin, far = far](KnownLoop& changed, double share) {
      changed.controller.gain *= std::pow(margin.value_or(far), share);
    };
    if (margin) {
      expect_boundary(loop, scale, "gain margin");
    } else {
      KnownLoop changed = loop;
      scale(changed, 1);
      EXPECT_TRUE(changed.is_stable().value_or(true)) << "gain times " << far;
    }
  }
  if (loop.T > 0 || found.delay_margin_s.value_or(0) == 0) return;
  const double delay = *found.delay_margin_s * speed;
  expect_boundary(
      loop, [&](KnownLoop& changed, double share) { changed.delay += share * delay; },
      "delay margin");
}

void expect_true_peak(const KnownLoop& loop, const PlantVerification& found, double speed) {
  const auto sensitivity = [&](Real w) {
    return static_cast<double>(1 / std::abs(1.0L + loop.loop_at(w)));
  };
  const double peak = found.result.peak_s;
  EXPECT_NEAR(sensitivity(found.sensitivity_peak.frequency / speed), peak, 1e-7 * peak * peak);
  const double top = loop.T > 0 ? lti::kPi / static_cast<double>(loop.T) : 1e4;
  for (const double w : lti::log_spaced({1e-4, top}, 10'000)) {
    ASSERT_LE(sensitivity(w), peak * (1 + 1e-9 * peak)) << "at " << w;
  }
}

TEST(Campaign, MarginsEndWhereStabilityDoesAndNoPeakIsMissed) {
  for_each_loop(2, [&](const RandomLoop& loop, Dice&) {
    if (!loop.stable || loop.channels.size() > 1) return;
    const Problem problem{.sample_time = loop.sample_time(), .plants = {model_plant(loop.plant())}};
    const PlantVerification found = verify_problem(problem, loop.controller()).plants.front();
    expect_true_margins(loop.channels[0], found.result, loop.speed);
    expect_true_peak(loop.channels[0], found, loop.speed);
  });
}

}  // namespace
}  // namespace loopwright::internal::testing
