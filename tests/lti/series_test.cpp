#include "numeric/series.hpp"

#include "lti/model.hpp"
#include "numeric/fourier.hpp"
#include "numeric/grid.hpp"
#include "support/systems.hpp"

namespace loopwright::lti {
namespace {

/// Runs `compute` at each vector width, expects the same bits, and returns them.
template <class Compute>
std::vector<double> at_every_width(const Compute& compute) {
  limit_vector_width(2);
  std::vector<double> narrowest = compute();
  for (const int width : {4, 8}) {
    limit_vector_width(width);
    EXPECT_EQ(compute(), narrowest) << "width " << width;
  }
  return narrowest;
}

template <class Compute>
Series series_at_every_width(const Compute& compute) {
  Series series;
  at_every_width([&] {
    series = compute();
    std::vector<double> parts;
    for (std::size_t k = 0; k < series.length(); ++k) {
      for (int i = 0; i < series.size(); ++i) {
        parts.insert(parts.end(), {series.entry(k, i).real(), series.entry(k, i).imag()});
      }
    }
    return parts;
  });
  return series;
}

Series series_of(const std::vector<CMatrix>& values) {
  Series series(values[0].rows(), values[0].cols(), values.size());
  for (std::size_t k = 0; k < values.size(); ++k) series.set(k, values[k]);
  return series;
}

TEST(Series, NormsOfEveryShapeAndHardCase) {
  Random random(1);
  for (const int rows : {1, 2, 3, 4, 7, 23, 25}) {
    for (const int cols : {1, 2, 3, 5, 24}) {
      CMatrix equal(rows, cols);
      for (int k = 0; k < std::min(rows, cols); ++k) equal(k, k) = std::polar(2.0, 1.0 * k);
      std::vector<CMatrix> values{CMatrix(rows, cols), equal,
                                  random.gain(rows, 1) * random.gain(1, cols)};
      for (const double size : {1e-14, 1e-10, 1e-7, 1e-4}) {
        values.push_back(equal + size * random.gain(rows, cols));
      }
      for (int k = 0; k < 6; ++k)
        values.push_back(random.decades(-90, 90) * random.gain(rows, cols));
      const std::vector<double> found = at_every_width([&] {
        std::vector<double> out(values.size());
        norms(series_of(values), out);
        return out;
      });
      for (std::size_t k = 0; k < values.size(); ++k) {
        const double expected = singular_triples(values[k], 100)[0].value;
        EXPECT_NEAR(found[k], expected, 1e-11 * expected) << rows << " by " << cols << ", " << k;
        EXPECT_NEAR(norm(values[k]), expected, 1e-11 * expected);
      }
    }
  }
}

TEST(Series, ABadPointSpoilsOnlyItself) {
  for (const int n : {1, 2, 3, 6}) {
    std::vector<CMatrix> values(3, CMatrix::identity(n));
    values[0][0] = kInfinity;
    values[2][0] = std::nan("");
    std::vector<double> found(3);
    norms(series_of(values), found);
    EXPECT_EQ(found[0], kInfinity);
    EXPECT_NEAR(found[1], 1, 1e-13);
    EXPECT_TRUE(std::isnan(found[2]));
  }
}

TEST(Series, InvertsWithEachPointsOwnPivots) {
  Random random(2);
  for (const int n : {1, 2, 3, 6}) {
    std::vector<CMatrix> values;
    for (int k = 0; k < 19; ++k) {
      values.push_back(random.decades(-40, 40) * random.gain(n, n));
      if (n > 1) values.back()(k % n, 0) = 0;
    }
    const Series inverses = series_at_every_width([&] { return inverse(series_of(values)); });
    const Series determinants = determinant(series_of(values));
    for (std::size_t k = 0; k < values.size(); ++k) {
      EXPECT_LT(relative_error(inverses.at(k) * values[k], CMatrix::identity(n)), 1e-12);
      if (n > 3) continue;
      EXPECT_LT(relative_error(determinants.entry(k, 0), determinant(values[k])), 1e-12);
    }
  }
  EXPECT_LT(relative_error(inverse(series_of({CMatrix(4e200)})).entry(0, 0), 2.5e-201), 1e-15);
}

TEST(Series, ModelsAgreeWithTheirValuesAtSinglePoints) {
  Random random(3);
  const ExpressionMatrix entries{{"(1 - exp(-s))/s", "3", "0"},
                                 {"exp(-7e4*s)/(s + 1)", "1/(1e-7*s + 1)^20", "s^30/(s + 2)^30"}};
  for (const double T : {0.0, 0.01}) {
    const std::vector<Model> models{
        Model::from_expressions(entries, 0, 0),
        Model::from_expressions(scalar("(s - 2)/(s^2 + 0.1*s + 4)"), 0.037, T),
        Model::from_realisation(random.system(7, 2, 3), T, 0.02),
        Model::from_realisation(random.system(30, 4, 3), T).block(1, 1, 3, 2, -1)};
    for (const Model& model : models) {
      const Points points(log_spaced({1e-3, 300}, 37), model.sample_time());
      const Series values = series_at_every_width([&] { return model.response(points); });
      for (std::size_t k = 0; k < points.size(); ++k) {
        EXPECT_LT(relative_error(values.at(k), model.response(points.each[k])), 1e-11) << k;
      }
    }
  }
}

TEST(Series, LeadingTriplesAreTheLargestOfAll) {
  Random random(4);
  for (const int n : {2, 3, 4, 9, 23, 26}) {
    for (const CMatrix& a : {random.gain(n, n + 1), random.gain(n + 2, n), CMatrix::identity(n)}) {
      const double largest = norm(a);
      const std::vector<SingularTriple> leading = leading_triples(a, n, 0.5 * largest);
      EXPECT_NEAR(leading[0].value, largest, 1e-10 * largest);
      EXPECT_EQ(std::ssize(leading), std::ranges::count_if(singular_triples(a, n), [&](auto& each) {
                  return each.value >= 0.5 * largest;
                }));
      for (const auto& [value, u, v] : leading) {
        EXPECT_LT(relative_error(a * v, value * u), 1e-12);
        EXPECT_LT(relative_error(a.adjoint() * u, value * v), 1e-12);
      }
    }
  }
}

TEST(Eigenvalues, MatchTheSchurFormAtEverySize) {
  Random random(5);
  for (const int n : {2, 3, 4, 5, 11, 30, 70}) {
    MatrixXd cycle = MatrixXd::Zero(n, n);
    for (int k = 0; k < n; ++k) cycle((k + 1) % n, k) = 1;
    for (const MatrixXd& A : {random.matrix(n, n), cycle}) {
      const Realisation system{A, random.matrix(n, 1), random.matrix(1, n), random.matrix(1, 1)};
      EXPECT_TRUE(same_roots(eigenvalues(A), Model::from_realisation(system, 0).poles(), 1e-10));
    }
  }
}

TEST(Series, FourierSumsAreThoseOfTheirDefinition) {
  // One pack, one block and several; few harmonics, negative ones, and more than there are points.
  for (const std::size_t n : {8U, 16U, 256U, 8192U}) {
    for (const auto& [first, count] : {std::pair{1, 3}, {-40, 81}, {0, 300}}) {
      std::vector<Complex> x(count);
      for (int k = 0; k < count; ++k) x[k] = {std::sin(1.0 + k * k), std::cos(3.0 * k)};
      const Series sums =
          series_at_every_width([&, from = first] { return fourier_sums(x, from, n); });
      for (std::size_t m = 0; m < n; m += 1 + n / 300) {
        const double angle = 2 * kPi * static_cast<double>(m) / static_cast<double>(n);
        Complex sum = 0;
        for (int k = 0; k < count; ++k) sum += x[k] * std::polar(1.0, (first + k) * angle);
        ASSERT_LT(std::abs(sums.entry(m, 0) - sum), 1e-10) << n << ' ' << first << ' ' << m;
      }
    }
  }
}

}  // namespace
}  // namespace loopwright::lti
