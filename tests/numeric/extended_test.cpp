#include "numeric/extended.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "base/random.hpp"

namespace loopwright::lti::wide {
namespace {

double error_of(const ExtendedComplex& value, const ExtendedComplex& right) {
  return static_cast<double>(abs(value - right) / abs(right));
}

TEST(Extended, KeepsTheDigitsThatADoubleLoses) {
  const Extended a = Extended(1) + 0x1p-40;
  EXPECT_EQ(static_cast<double>(a * a - 1 - 0x1p-39), 0x1p-80);
  EXPECT_EQ(static_cast<double>(Extended(0x1p128) + 0x1p60 - 0x1p128), 0x1p60);
  EXPECT_GT(Extended(1) + 0x1p-90, Extended(1));
  EXPECT_LT(error_of(Extended(1) / 3 * 3, 1), 1e-31);
}

TEST(Extended, HasTheRangeOfAProductOfManyFactors) {
  Extended factorial = 1;
  for (int k = 2; k <= 1000; ++k) factorial *= k;
  EXPECT_NEAR(static_cast<double>(factorial / pow(10, 2567)), 4.023872600770938, 1e-15);
  EXPECT_NEAR(static_cast<double>(log(factorial)), std::lgamma(1001.0), 1e-11);
  EXPECT_LT(error_of(exp(log(factorial)), factorial), 1e-13);
  EXPECT_EQ(ilogb(1 / factorial), -8530);
  EXPECT_EQ(static_cast<double>(factorial), HUGE_VAL);
  EXPECT_FALSE(isfinite(factorial * factorial));
  EXPECT_EQ(1 / factorial / factorial, 0);
  EXPECT_EQ(static_cast<double>(log2(Extended(0))), -HUGE_VAL);
  const Extended undefined = Extended(HUGE_VAL) - HUGE_VAL;
  EXPECT_FALSE(undefined <= 1 || undefined >= 1 || isnormal(undefined));
}

TEST(Extended, AgreesWithDoublesAndUndoesItselfAtAnyScale) {
  internal::Random random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const auto draw = [&] { return random.sign() * random.log_uniform(1e-100, 1e100); };
    const std::complex<double> x{draw(), draw()};
    const std::complex<double> y{draw(), draw()};
    EXPECT_EQ(static_cast<double>(Extended(x.real()) + y.real()), x.real() + y.real());
    EXPECT_EQ(Extended(x.real()) < y.real(), x.real() < y.real());
    EXPECT_LT(error_of(ExtendedComplex(x) * y, x * y), 1e-15);
    EXPECT_LT(error_of(ExtendedComplex(x) / y, x / y), 1e-15);
    EXPECT_LT(error_of(log(ExtendedComplex(x)), std::log(x)), 1e-14);

    const Extended scale = ldexp(1, static_cast<int>(random.uniform(-7000, 7000)));
    const ExtendedComplex z = scale * ExtendedComplex(x);
    EXPECT_LT(error_of(z / y * y, z), 1e-30);
    EXPECT_LT(error_of(abs(z) * abs(z), z * conj(z)), 1e-30);
  }
  const std::complex<double> s{-3, 2 * std::numbers::pi / 3};
  EXPECT_LT(error_of(exp(ExtendedComplex(s)), std::exp(s)), 1e-15);
}

}  // namespace
}  // namespace loopwright::lti::wide
