#include <algorithm>

#include "loopwright/limits.hpp"
#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

class RatioForm final : public Form {
 public:
  explicit RatioForm(RatioLayout layout) : layout_(layout) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Fraction fraction = evaluate(theta, at.tustin());
    return fraction.top / fraction.bottom;
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const auto [first, n, q] = layout_;
    const Fraction fraction = evaluate(theta, at.tustin());
    const Complex K = fraction.top / fraction.bottom;
    Complex term = weight / fraction.bottom;
    for (int step = 0; step <= n; ++step) {
      const int k = fraction.reversed ? n - step : step;
      out[first + k] += term;
      if (k >= q && k < n) out[first + n + 1 + k - q] -= term * K;
      term *= fraction.variable;
    }
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    return lti::tustin(
        lti::Rational::from_polynomials(layout_.numerator(theta), layout_.denominator(theta)), T);
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    return "(" + polynomial_text(layout_.numerator(theta), "s") + ")/(" +
           polynomial_text(layout_.denominator(theta), "s") + ")";
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double gain,
            Random& random) const override {
    lti::Polynomial denominator =
        random_stable_polynomial(layout_.order - layout_.integrators, 4 * w, 6, random);
    denominator.insert(denominator.begin(), layout_.integrators, 0.0);
    layout_.store(random_stable_polynomial(layout_.order, w, 6, random), denominator, theta);
    const double scale = gain / std::abs(value(theta, Point::at_frequency(w, 0)));
    for (int k = 0; k <= layout_.order; ++k) theta[layout_.first + k] *= scale;
  }

 private:
  /// Both polynomials, in 1/s when `reversed`, so that high orders do not overflow.
  struct Fraction {
    Complex top, bottom, variable;
    bool reversed = false;
  };

  [[nodiscard]] Fraction evaluate(ValuesView theta, Complex s) const {
    const auto [first, n, q] = layout_;
    const bool reversed = std::norm(s) > 1e16;
    Fraction fraction{0, 0, reversed ? 1.0 / s : s, reversed};
    for (int step = 0; step <= n; ++step) {
      const int k = reversed ? step : n - step;
      const double a = k < q ? 0 : k == n ? 1 : theta[first + n + 1 + k - q];
      fraction.top = fraction.top * fraction.variable + theta[first + k];
      fraction.bottom = fraction.bottom * fraction.variable + a;
    }
    return fraction;
  }

  RatioLayout layout_;
};

/// An entry of a table that may be empty (all 0) or 1 by 1 (all alike).
int entry_of(const std::vector<std::vector<int>>& table, int row, int col) {
  if (table.empty()) return 0;
  return has_shape(table, 1, 1) ? table[0][0] : table[row][col];
}

class FreeRatios final : public Entrywise {
 public:
  FreeRatios(const ControllerStructure& tf, const BlockContext& context) : Entrywise(tf, context) {
    require(!tf.order.empty(), tf.source, R"(a controller of type "tf" needs an order)");
    if (!has_shape(tf.order, 1, 1)) require_controller_shape(tf.order, "order");
    if (!tf.integrators.empty() && !has_shape(tf.integrators, 1, 1)) {
      require_controller_shape(tf.integrators, "integrators");
    }
    for (Entry& entry : entries_) {
      const int n = entry_of(tf.order, entry.row, entry.col);
      const int q = entry_of(tf.integrators, entry.row, entry.col);
      require(n >= 0 && n <= limits::kControllerOrder, at("order"),
              "order must be from 0 to the limit of {}, not {}", limits::kControllerOrder, n);
      require(q >= 0 && q <= n, at("integrators"),
              "integrators must be from 0 to the order, {}, which includes them, not {}", n, q);
      layouts_.push_back({static_cast<int>(size()), n, q});
      for (int k = 0; k <= n; ++k) add(fmt::format("b{}", k), true, entry);
      if (drops_feedthrough() && n > 0) fix(layouts_.back().first + n, 0);
      for (int k = q; k < n; ++k) add(fmt::format("a{}", k), false, entry);
      entry.form = std::make_unique<RatioForm>(layouts_.back());
    }
    finish();
  }

  [[nodiscard]] int free_order() const override {
    int order = 0;
    for (const RatioLayout& each : layouts_) order = std::max(order, each.order - each.integrators);
    return order;
  }

  [[nodiscard]] std::shared_ptr<const Structure> truncated(int order) const override {
    ControllerStructure lower = description();
    lower.parameters.clear();
    lower.order.assign(rows_, std::vector<int>(cols_));
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      const int wanted = std::max(layouts_[k].integrators + order, drops_feedthrough() ? 1 : 0);
      lower.order[entries_[k].row][entries_[k].col] = std::min(layouts_[k].order, wanted);
    }
    return make_structure(lower, context());
  }

  [[nodiscard]] Values extend(const Structure& lower, ValuesView theta,
                              const PolynomialSource& source, Random& /*random*/) const override {
    Values result(size(), 0.0);
    const auto& smaller = dynamic_cast<const FreeRatios&>(lower).layouts_;
    for (std::size_t k = 0; k < entries_.size(); ++k) {
      const RatioLayout& from = smaller[k];
      const lti::Polynomial common = source(layouts_[k].order - from.order);
      layouts_[k].store(lti::multiply(from.numerator(theta), common),
                        lti::multiply(from.denominator(theta), common), result);
    }
    clamp(result);
    return result;
  }

 private:
  std::vector<RatioLayout> layouts_;  ///< One an entry.
};

}  // namespace

lti::Polynomial RatioLayout::numerator(ValuesView theta) const {
  const ValuesView own = theta.subspan(first, order + 1);
  return {own.begin(), own.end()};
}

lti::Polynomial RatioLayout::denominator(ValuesView theta) const {
  lti::Polynomial p(order + 1, 0.0);
  std::ranges::copy(theta.subspan(first + order + 1, order - integrators), p.begin() + integrators);
  p.back() = 1;
  return p;
}

void RatioLayout::store(const lti::Polynomial& numerator, const lti::Polynomial& denominator,
                        Values& theta) const {
  std::ranges::copy(numerator, theta.begin() + first);
  std::copy(denominator.begin() + integrators, denominator.end() - 1,
            theta.begin() + first + order + 1);
}

std::shared_ptr<const Structure> make_transfer_function(const ControllerStructure& description,
                                                        const BlockContext& context) {
  return std::make_shared<FreeRatios>(description, context);
}

}  // namespace loopwright::internal
