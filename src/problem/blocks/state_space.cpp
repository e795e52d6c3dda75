#include <algorithm>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "lti/realisation.hpp"
#include "problem/blocks/structure.hpp"

namespace loopwright::internal {
namespace {

using lti::MatrixXd;
using lti::Realisation;

/// C (x I - A)^-1 B + D with every entry free; in delta form when sampled.
class FreeStateSpace final : public Structure {
 public:
  FreeStateSpace(const ControllerStructure& ss, const BlockContext& context)
      : Structure(ss, context), m_(context.outputs), p_(context.inputs) {
    require(has_shape(ss.order, 1, 1), ss.source.at("order"),
            R"(a controller of type "ss" needs an order, as one number)");
    n_ = ss.order[0][0];
    require(n_ >= 0 && n_ <= limits::kControllerOrder, ss.source.at("order"),
            "order must be from 0 to the limit of {}, not {}", limits::kControllerOrder, n_);
    const bool full = (!ss.diagonal || m_ * p_ == 1) &&
                      std::ranges::all_of(ss.pattern, [](const std::vector<int>& row) {
                        return std::ranges::all_of(row, [](int flag) { return flag == 1; });
                      });
    require(full, ss.source.at("pattern"),
            R"(a free state space couples every channel; use type "tf" for a pattern)");
    add_matrix("a", n_, n_, false);
    add_matrix("b", n_, p_, false);
    add_matrix("c", m_, n_, true);
    add_matrix("d", m_, p_, true);
    for (int k = 1; drops_feedthrough() && n_ > 0 && k <= m_ * p_; ++k) {
      fix(static_cast<int>(size()) - k, 0);
    }
    apply_settings();
  }

  [[nodiscard]] Candidate realise(ValuesView theta) const override {
    Realisation K = unpack(theta);
    if (description().factor) {
      const Realisation each = diagonal(lti::realise(factor()), std::min(m_, p_));
      K = p_ <= m_ ? lti::series(each, K) : lti::series(K, each);
    }
    return {lti::Model::from_realisation(K, sample_time()), {}};
  }

  [[nodiscard]] double typical_size(ValuesView theta, std::size_t k) const override {
    const int index = static_cast<int>(k);
    if (index >= n_ * (n_ + p_)) return lti::kInfinity;
    const Realisation K = unpack(theta);
    const double size = index < n_ * n_
                            ? std::sqrt(K.A.row(index / n_).norm() * K.A.col(index % n_).norm())
                            : K.B.col((index - n_ * n_) % p_).norm();
    return size > 0 ? size : lti::kInfinity;
  }

  [[nodiscard]] int free_order() const override { return n_; }

  [[nodiscard]] std::shared_ptr<const Structure> truncated(int order) const override {
    ControllerStructure lower = description();
    lower.parameters.clear();
    lower.order = {{std::min(std::max(order, drops_feedthrough() ? 1 : 0), n_)}};
    return make_structure(lower, context());
  }

  [[nodiscard]] Values extend(const Structure& lower, ValuesView theta,
                              const PolynomialSource& source, Random& random) const override {
    const Realisation from = dynamic_cast<const FreeStateSpace&>(lower).unpack(theta);
    const int kept = from.states();
    Realisation K = hidden_modes(source(n_ - kept), from.D, random);
    K.A.topLeftCorner(kept, kept) = from.A;
    K.B.topRows(kept) = from.B;
    K.C.leftCols(kept) = from.C;
    Values result = pack(K);
    clamp(result);
    return result;
  }

 private:
  void add_matrix(const std::string& family, int rows, int cols, bool linear) {
    for (int k = 0; k < rows * cols; ++k) add_parameter(family, linear, k / cols, k % cols);
  }

  static Realisation diagonal(const Realisation& each, int count) {
    const auto repeat = [count](const MatrixXd& block) {
      MatrixXd result = MatrixXd::Zero(count * block.rows(), count * block.cols());
      for (int k = 0; k < count; ++k) {
        result.block(k * block.rows(), k * block.cols(), block.rows(), block.cols()) = block;
      }
      return result;
    };
    return {repeat(each.A), repeat(each.B), repeat(each.C), repeat(each.D)};
  }

  /// The gain D, with the roots of `modes` in the last states: driven, but not seen.
  [[nodiscard]] Realisation hidden_modes(const lti::Polynomial& modes, const MatrixXd& D,
                                         Random& random) const {
    Realisation K{MatrixXd::Zero(n_, n_), MatrixXd::Zero(n_, p_), MatrixXd::Zero(m_, n_), D};
    // Each measurement drives them in proportion to its present gain, whatever its unit.
    lti::VectorXd share = D.colwise().norm().transpose();
    share = share.minCoeff() > 0 ? lti::VectorXd(share / share.norm()) : lti::VectorXd::Ones(p_);
    int k = n_ - static_cast<int>(modes.size()) + 1;
    for (const Complex x :
         lti::tustin(lti::Rational::from_polynomials({1}, modes), sample_time()).poles) {
      if (x.imag() < 0) continue;
      const int width = x.imag() > 0 ? 2 : 1;
      for (int i = k; i < k + width; ++i) {
        K.A(i, i) = x.real();
        for (int j = 0; j < p_; ++j) K.B(i, j) = std::abs(x) * share[j] * random.normal();
      }
      if (width == 2) {
        K.A(k, k + 1) = x.imag();
        K.A(k + 1, k) = -x.imag();
      }
      k += width;
    }
    return K;
  }

  [[nodiscard]] Realisation unpack(ValuesView theta) const {
    Realisation K{MatrixXd(n_, n_), MatrixXd(n_, p_), MatrixXd(m_, n_), MatrixXd(m_, p_)};
    std::size_t next = 0;
    for (MatrixXd* M : {&K.A, &K.B, &K.C, &K.D}) {
      for (int k = 0; k < M->size(); ++k) (*M)(k / M->cols(), k % M->cols()) = theta[next++];
    }
    return K;
  }

  static Values pack(const Realisation& K) {
    Values theta;
    for (const MatrixXd* M : {&K.A, &K.B, &K.C, &K.D}) {
      for (int k = 0; k < M->size(); ++k) theta.push_back((*M)(k / M->cols(), k % M->cols()));
    }
    return theta;
  }

  struct Factors {
    CMatrix resolvent, B, C, D;
  };

  [[nodiscard]] Factors factors(ValuesView theta, const Point& at) const {
    Factors f{CMatrix(n_, n_), CMatrix(n_, p_), CMatrix(m_, n_), CMatrix(m_, p_)};
    std::size_t next = 0;
    for (CMatrix* M : {&f.resolvent, &f.B, &f.C, &f.D}) {
      for (int k = 0; k < M->size(); ++k) (*M)[k] = theta[next++];
    }
    if (n_ > 0) f.resolvent = lti::inverse((f.resolvent *= -1).add_identity(at.x));
    return f;
  }

  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override {
    Factors f = factors(theta, at);
    if (n_ > 0) f.D += f.C * f.resolvent * f.B;
    return {std::move(f.D), {}};
  }

  void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override {
    std::size_t next = 0;
    const auto add = [&](const CMatrix& derivative) {
      for (int k = 0; k < derivative.size(); ++k) out[next++] += derivative[k];
    };
    if (n_ > 0) {
      const Factors f = factors(theta, at);
      const CMatrix by_B = (f.C * f.resolvent).transpose() * weights.K;
      const CMatrix driven = (f.resolvent * f.B).transpose();
      add(by_B * driven);
      add(by_B);
      add(weights.K * driven);
    }
    add(weights.K);
  }

  void draw_into(Values& theta, double w, double gain, Random& random) const override {
    Realisation K = hidden_modes(random_stable_polynomial(n_, w, 10, random),
                                 MatrixXd::Constant(m_, p_, gain), random);
    for (int k = 0; k < K.C.size(); ++k) K.C(k) = 0.1 * gain * random.normal();
    theta = pack(K);
  }

  void describe_into(ValuesView /*theta*/, Controller& /*controller*/) const override {}

  int n_ = 0;
  int m_;
  int p_;
};

}  // namespace

std::shared_ptr<const Structure> make_state_space(const ControllerStructure& description,
                                                  const BlockContext& context) {
  return std::make_shared<FreeStateSpace>(description, context);
}

}  // namespace loopwright::internal
