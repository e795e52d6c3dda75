#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

CMatrix reflection(Random& random, int n) {
  const CMatrix v = random.gain(n, 1);
  return ((-2 / v.squared_norm()) * (v * v.adjoint())).add_identity();
}

CMatrix with_singular_values(Random& random, int rows, int cols,
                             const std::vector<double>& values) {
  CMatrix diagonal(rows, cols);
  for (int k = 0; k < std::ssize(values); ++k) diagonal(k, k) = values[k];
  return reflection(random, rows) * diagonal * reflection(random, cols);
}

TEST(CMatrix, InverseAndDeterminantAgreeWithTheProduct) {
  Random random(1);
  for (int n = 1; n <= 8; ++n) {
    const CMatrix a = random.gain(n, n);
    const CMatrix b = random.gain(n, n);
    EXPECT_LT(relative_error(a * inverse(a), CMatrix::identity(n)), 1e-13) << n;
    EXPECT_LT(relative_error(determinant(a * b), determinant(a) * determinant(b)), 1e-12) << n;
    Complex product = 1;
    for (const Complex value : eigenvalues(a)) product *= value;
    EXPECT_LT(relative_error(product, determinant(a)), 1e-12) << n;
    EXPECT_FALSE(std::isfinite(inverse(CMatrix(n, n)).squared_norm())) << n;
  }
}

TEST(CMatrix, DeterminantSurvivesOneDominantDirection) {
  Random random(2);
  const CMatrix v = random.gain(3, 1);
  const CMatrix a = (1e9 * (v * v.adjoint())).add_identity();
  EXPECT_LT(relative_error(determinant(a), 1 + 1e9 * v.squared_norm()), 1e-6);
}

TEST(CMatrix, NormIsAccurateAtRepeatedSingularValuesAndAnyScale) {
  Random random(3);
  for (const auto& [rows, cols] : {std::pair{2, 2}, {6, 2}, {3, 3}, {3, 7}, {5, 5}, {40, 30}}) {
    for (const double gap : {0.0, 1e-12, 1e-8, 1e-4, 1e-2, 0.5}) {
      for (const double scale : {1e-200, 1.0, 1e200}) {
        std::vector<double> values{scale, scale * (1 - gap)};
        while (std::ssize(values) < std::min(rows, cols)) {
          values.push_back(scale * random.uniform(0, 1 - gap));
        }
        const CMatrix a = with_singular_values(random, rows, cols, values);
        EXPECT_NEAR(norm(a) / scale, 1, rows < 40 ? 1e-13 : 1e-11) << rows << ' ' << gap;
        EXPECT_NEAR(smallest_singular_value(a) / scale, std::ranges::min(values) / scale, 1e-13);
      }
    }
    EXPECT_EQ(norm(CMatrix(rows, cols)), 0);
  }
}

TEST(CMatrix, TriplesAreOrthonormalEvenWithoutFullRank) {
  Random random(4);
  for (const auto& [rows, cols] : {std::pair{1, 1}, {1, 4}, {6, 2}, {3, 3}, {4, 9}, {30, 12}}) {
    const int n = std::min(rows, cols);
    for (const int rank : {0, 1, n}) {
      std::vector<double> values(n);
      for (int k = 0; k < rank; ++k) values[k] = 2.0 / (k + 1);
      const CMatrix a = with_singular_values(random, rows, cols, values);
      const auto triples = singular_triples(a, 100);
      ASSERT_EQ(std::ssize(triples), n);
      CMatrix U(rows, n);
      CMatrix V(cols, n);
      for (int k = 0; k < n; ++k) {
        EXPECT_NEAR(triples[k].value, values[k], 1e-13);
        EXPECT_LT(norm(a * triples[k].v - triples[k].value * triples[k].u), 1e-13);
        U.set_block(0, k, triples[k].u);
        V.set_block(0, k, triples[k].v);
      }
      EXPECT_LT(relative_error(U.adjoint() * U, CMatrix::identity(n)), 1e-13);
      EXPECT_LT(relative_error(V.adjoint() * V, CMatrix::identity(n)), 1e-13);
    }
  }
}

TEST(CMatrix, WhatIsNotFiniteStaysSo) {
  for (const int n : {2, 3, 8, 30}) {
    CMatrix a = CMatrix::identity(n);
    a(0, 1) = std::nan("");
    EXPECT_TRUE(std::isnan(norm(a)));
    EXPECT_TRUE(std::isnan(smallest_singular_value(a)));
    EXPECT_TRUE(std::isnan(singular_triples(a, 1)[0].value));
  }
}

}  // namespace
}  // namespace loopwright::lti
