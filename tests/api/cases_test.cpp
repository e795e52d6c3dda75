#include <gtest/gtest.h>

#include <filesystem>

#include "loopwright/loopwright.hpp"

namespace loopwright {
namespace {

struct Case {
  const char* name;
  const char* file;  ///< From the repository's root.
  double target;     ///< For gamma, or for the maximised figure.
};

class ReferenceCase : public testing::TestWithParam<Case> {};

TEST_P(ReferenceCase, ReachesItsTargetWithDefaultOptions) {
  const std::string path = std::string(LOOPWRIGHT_SOURCE_DIR "/") + GetParam().file;
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "needs the measurements in ../shared";
  const Result result = tune(load_problem(path));
  ASSERT_EQ(result.status, Status::kMet);
  if (result.gamma) {
    EXPECT_LE(*result.gamma, GetParam().target);
  } else {
    EXPECT_GE(result.maximized_value.value(), GetParam().target);
  }
}

INSTANTIATE_TEST_SUITE_P(
    Targets, ReferenceCase,
    testing::Values(Case{"KarimiG1", "examples/papers/karimi-g1-exact.toml", 0.2225},
                    Case{"KarimiG2", "examples/papers/karimi-g2-exact.toml", 0.305},
                    Case{"Nicoletti1", "examples/papers/nicoletti-1.toml", 0.553},
                    Case{"Nicoletti2", "examples/papers/nicoletti-2.toml", 1.019},
                    Case{"Nicoletti3", "examples/papers/nicoletti-3.toml", 0.810},
                    Case{"IbarakiDisk", "examples/papers/ibaraki-disk.toml", 0.757},
                    Case{"GaldosRst", "examples/papers/galdos-rst.toml", 1.099},
                    Case{"SaekiFull", "examples/papers/saeki-full.toml", 0.554},
                    Case{"SaekiDiagonal", "examples/papers/saeki-diagonal.toml", 0.587},
                    Case{"StagePid", "../shared/cases/stage-pid.toml", 4640},
                    Case{"TwoMassNotch", "../shared/cases/two-mass-notch.toml", 4560}),
    [](const auto& info) { return std::string(info.param.name); });

}  // namespace
}  // namespace loopwright
