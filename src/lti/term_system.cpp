#include <algorithm>

#include "lti/cascade.hpp"
#include "lti/hold.hpp"
#include "lti/resolvent.hpp"
#include "lti/spectrum.hpp"
#include "lti/term.hpp"

namespace loopwright::lti {
namespace {

bool contains(const Window& window, int row, int col) {
  return row >= window.row && row < window.row + window.rows && col >= window.col &&
         col < window.col + window.cols;
}

/// An entry near a pole that cancels between its terms, like (1 - exp(-s)) / s near 0, where their
/// sum has no digits left. It is interpolated from a circle on which the sum is accurate.
struct Patch {
  static constexpr int kPoints = 32;

  SharedPole::Cancellation entry;
  Complex centre;
  double radius = 0;
  std::vector<Complex> values;  ///< Of the entry times (offset / radius)^order, which is analytic.

  static Complex node(int k) { return std::polar(1.0, 2 * kPi * (k + 0.5) / kPoints); }

  [[nodiscard]] bool covers(Complex x) const { return magnitude(x - centre) < 0.5 * radius; }

  /// Cauchy's integral in barycentric form.
  [[nodiscard]] Complex operator()(Complex x) const {
    const Complex offset = (x - centre) / radius;
    Complex sum = 0;
    Complex weights = 0;
    for (int k = 0; k < kPoints; ++k) {
      const Complex weight = node(k) / (node(k) - offset);
      sum += weight * values[k];
      weights += weight;
    }
    for (int k = 0; k < entry.order; ++k) sum /= offset;
    return sum / weights;
  }
};

class TermSystem final : public System {
 public:
  TermSystem(int outputs, int inputs, std::vector<Term> terms, double T)
      : outputs_(outputs),
        inputs_(inputs),
        T_(T),
        terms_(std::move(terms)),
        shared_(share_poles(terms_, outputs, inputs, T)) {
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      for (const Complex pole : terms_[k].rational.poles) {
        if (!is_shared(terms_[k], pole)) poles_.push_back(terms_[k].mode(pole, T));
      }
      if (terms_[k].held) add_hold(k);
    }
    for (const SharedPole& shared : shared_) {
      add_shared(shared, shared.x);
      if (shared.x.imag() != 0) add_shared(shared, std::conj(shared.x));
    }
  }

  CMatrix response(const Point& at, const Window& window) const override {
    CMatrix sum(window.rows, window.cols);
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const Term& term = terms_[k];
      if (!contains(window, term.row, term.col)) continue;
      sum(term.row - window.row, term.col - window.col) += value(k, at);
    }
    for (const Patch& patch : patches_) {
      if (!contains(window, patch.entry.row, patch.entry.col) || !patch.covers(at.x)) continue;
      sum(patch.entry.row - window.row, patch.entry.col - window.col) = patch(at.x);
    }
    return sum;
  }

  Series response(const Points& at, const Window& window) const override {
    if (terms_.size() == 1 && outputs_ * inputs_ == 1 && patches_.empty()) return values(0, at);
    const auto is_constant = [](const Term& term) {
      return term.rational.poles.empty() && term.delay == 0 && !term.held;
    };
    CMatrix constants(window.rows, window.cols);
    for (const Term& term : terms_) {
      if (!contains(window, term.row, term.col) || !is_constant(term)) continue;
      constants(term.row - window.row, term.col - window.col) += term.rational.gain;
    }
    Series sum = Series::constant(constants, at.size());
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const Term& term = terms_[k];
      if (!contains(window, term.row, term.col) || is_constant(term)) continue;
      sum.add_to_entry(term.row - window.row, term.col - window.col, values(k, at));
    }
    for (const Patch& patch : patches_) {
      for (std::size_t k = 0; k < at.size(); ++k) {
        if (patch.covers(at.each[k].x)) sum.set(k, response(at.each[k], window));
      }
    }
    return sum;
  }

  CMatrix envelope(const Point& at, const Window& window) const override {
    CMatrix sum(window.rows, window.cols);
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const Term& term = terms_[k];
      if (!contains(window, term.row, term.col)) continue;
      sum(term.row - window.row, term.col - window.col) += magnitude(value(k, at));
    }
    return sum;
  }

  std::vector<Model::Feedthrough> feedthrough(const Window& window) const override {
    std::vector<Model::Feedthrough> parts;
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const Term& term = terms_[k];
      if (!contains(window, term.row, term.col)) continue;
      auto part = std::find_if(parts.begin(), parts.end(),
                               [&](const auto& other) { return other.delay >= term.delay; });
      if (part == parts.end() || part->delay != term.delay) {
        part = parts.insert(part, {term.delay, CMatrix(window.rows, window.cols)});
      }
      const bool biproper = term.rational.zeros.size() == term.rational.poles.size();
      const double direct = biproper ? term.rational.gain : 0;
      part->D(term.row - window.row, term.col - window.col) +=
          term.held ? holds_[k]->feedthrough()(0, 0) : direct;
    }
    if (parts.empty()) parts.push_back({0, CMatrix(window.rows, window.cols)});
    return parts;
  }

  const std::vector<Complex>& poles() const override { return poles_; }

  std::vector<Complex> features() const override {
    std::vector<Complex> features;
    for (const Term& term : terms_) {
      for (const Complex pole : term.rational.poles) {
        features.push_back(Point::at_x(term.mode(pole, T_), T_).s);
      }
      for (const Complex zero : term.rational.zeros) {
        // A hold moves a zero little only if it is below the Nyquist frequency.
        if (term.held && std::abs(zero) >= nyquist_frequency(T_)) continue;
        features.push_back(term.held ? zero : Point::at_x(zero, T_).s);
      }
    }
    return features;
  }

  const std::vector<Term>* terms() const override { return &terms_; }

  std::vector<double> delays() const override {
    std::vector<double> delays;
    for (const Term& term : terms_) delays.push_back(term.delay);
    return delays;
  }

  /// Each term without its shared poles, beside one realisation of each of those.
  Realisation realise(int pade_order) const override {
    std::vector<Placed> parts;
    for (const SharedPole& shared : shared_) parts.push_back({shared.realise(), 0, 0});
    for (const Term& term : terms_) {
      const auto leads = [&](Complex pole) { return is_shared(term, pole); };
      const std::vector<Complex>& poles = term.rational.poles;
      const auto count = static_cast<int>(std::count_if(poles.begin(), poles.end(), leads));
      Realisation cascade =
          count > 0 ? lti::realise(term.rational, leads) : lti::realise(term.rational);
      if (term.held) cascade = hold(cascade, T_, term.advance);
      if (term.delay > 0) cascade = series(cascade, delay_states(term.delay, pade_order, T_));
      parts.push_back({without_leading_modes(cascade, count), term.row, term.col});
    }
    return parallel(parts, outputs_, inputs_);
  }

 private:
  [[nodiscard]] bool is_shared(const Term& term, Complex pole) const {
    return std::any_of(shared_.begin(), shared_.end(), [&](const SharedPole& shared) {
      return shared.covers(term.mode(pole, T_));
    });
  }

  [[nodiscard]] Complex value(std::size_t k, const Point& at) const {
    const Term& term = terms_[k];
    const Complex undelayed = term.held ? holds_[k]->response(at.x, {})[0] : term.rational(at.x);
    return term.delay == 0 ? undelayed : undelayed * delay_factor(term.delay, at);
  }

  [[nodiscard]] Series values(std::size_t k, const Points& at) const {
    const Term& term = terms_[k];
    Series result = term.held ? holds_[k]->response(at.x, {}) : term.rational(at.x);
    if (term.delay > 0) result.scale(delay_factor(term.delay, at));
    return result;
  }

  void add_hold(std::size_t k) {
    const Term& term = terms_[k];
    std::vector<Complex> modes;
    for (const Complex pole : term.rational.poles) modes.push_back(term.mode(pole, T_));
    holds_.resize(terms_.size());
    holds_[k].emplace(quasi_triangular(hold(lti::realise(term.rational), T_, term.advance)), modes);
  }

  void add_shared(const SharedPole& shared, Complex x) {
    poles_.insert(poles_.end(), shared.A.rows(), x);
    for (const SharedPole::Cancellation& entry : shared.cancellations) {
      Patch patch{entry, x, analytic_radius(entry, x), {}};
      if (!std::isnormal(patch.radius)) continue;
      for (int k = 0; k < Patch::kPoints; ++k) {
        const Point at = Point::at_x(x + patch.radius * Patch::node(k), T_);
        patch.values.push_back(response(at, {entry.row, entry.col, 1, 1})[0] *
                               std::pow(Patch::node(k), entry.order));
      }
      patches_.push_back(std::move(patch));
    }
  }

  /// A radius about x well clear of the entry's other poles, over which its delays turn little.
  [[nodiscard]] double analytic_radius(const SharedPole::Cancellation& entry, Complex x) const {
    double radius = kInfinity;
    for (const Term& term : terms_) {
      if (term.row != entry.row || term.col != entry.col) continue;
      if (term.delay > 0) radius = std::min(radius, 1 / (term.delay + 3 * T_));
      for (const Complex pole : term.rational.poles) {
        const double distance = std::abs(term.mode(pole, T_) - x);
        if (distance > 1e-10 * std::abs(x)) radius = std::min(radius, 0.25 * distance);
      }
    }
    return radius;
  }

  int outputs_;
  int inputs_;
  double T_;
  std::vector<Term> terms_;
  std::vector<SharedPole> shared_;
  std::vector<std::optional<Resolvent>> holds_;  ///< By term; empty if none is held.
  std::vector<Patch> patches_;
  std::vector<Complex> poles_;
};

}  // namespace

std::unique_ptr<const System> make_term_system(int outputs, int inputs, std::vector<Term> terms,
                                               double T) {
  return std::make_unique<TermSystem>(outputs, inputs, std::move(terms), T);
}

}  // namespace loopwright::lti
