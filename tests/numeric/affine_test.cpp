#include "numeric/affine.hpp"

#include <gtest/gtest.h>

#include "base/random.hpp"

namespace loopwright::lti {
namespace {

TEST(Affine, EveryOperationEnclosesItsValuesAndTightensQuadratically) {
  const auto formulas = [](const auto& a, const auto& b) {
    using Value = std::decay_t<decltype(a)>;
    const auto inverse = [](const Value& x) {
      if constexpr (std::is_same_v<Value, Affine>) {
        return reciprocal(x);
      } else {
        return 1.0 / x;
      }
    };
    return std::vector<Value>{a * b - a * a, a * inverse(a + b), exp(a * b),
                              log(a + b),    sin(a) * cos(b),    abs(a * b + b)};
  };
  internal::Random random(5);
  int kept = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const auto draw = [&] { return Complex(random.normal(), random.normal()); };
    const std::array centres{draw(), draw()};
    const double width = random.log_uniform(0.01, 2);
    const std::array halves{width * draw(), width * draw()};
    const auto enclosed = [&](double share) {
      return formulas(Affine::line(centres[0], share * halves[0], 0),
                      Affine::line(centres[1], share * halves[1], 1));
    };
    const std::vector<Affine> forms = enclosed(1);
    for (int sample = 0; sample < 20; ++sample) {
      const auto place = [&] { return std::clamp(random.uniform(-1.5, 1.5), -1.0, 1.0); };
      const std::array e{place(), place()};
      const std::vector<Complex> values =
          formulas(centres[0] + e[0] * halves[0], centres[1] + e[1] * halves[1]);
      for (std::size_t k = 0; k < forms.size(); ++k) {
        const Affine& form = forms[k];
        if (form.lost) continue;
        ++kept;
        const Complex linear = form.centre + e[0] * form.slope[0] + e[1] * form.slope[1];
        EXPECT_LE(std::abs(values[k] - linear), form.remainder() * (1 + 1e-9) + 1e-13) << k;
      }
    }
    const std::vector<Affine> small = enclosed(1e-4);
    const std::vector<Affine> smaller = enclosed(1e-5);
    for (std::size_t k = 0; k < small.size(); ++k)
      EXPECT_LT(smaller[k].remainder(), 0.011 * small[k].remainder()) << k;
  }
  EXPECT_GT(kept, 25'000);
}

}  // namespace
}  // namespace loopwright::lti
