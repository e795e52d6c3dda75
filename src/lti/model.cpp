#include "lti/model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>

#include "loopwright/limits.hpp"
#include "lti/cascade.hpp"
#include "lti/hold.hpp"
#include "lti/program.hpp"
#include "lti/system.hpp"
#include "lti/term.hpp"

namespace loopwright::lti {

/// `sign` times a window onto a system.
struct Model::Data {
  Data(std::shared_ptr<const System> whole, double sample_time, Window view, double factor = 1)
      : system(std::move(whole)), T(sample_time), window(view), sign(factor) {}

  [[nodiscard]] Realisation realise(int pade_order) const {
    Realisation whole = system->realise(pade_order);
    return balanced({std::move(whole.A), whole.B.middleCols(window.col, window.cols),
                     sign * whole.C.middleRows(window.row, window.rows),
                     sign * whole.D.block(window.row, window.col, window.rows, window.cols)});
  }

  std::shared_ptr<const System> system;
  double T;
  Window window;
  double sign;
  mutable std::once_flag realised;
  mutable std::optional<Realisation> realisation;
};

namespace {

constexpr int kMostDelayStates = 64;

void check_times(double delay, double T) {
  if (!(delay >= 0 && std::isfinite(delay))) {
    throw InputError("a delay must be a finite number of seconds, and not negative");
  }
  if (!(T >= 0 && std::isfinite(T))) throw InputError("sample_time must be finite and positive");
  if (T > 0 && !std::isfinite(delay / T)) throw InputError("the delay is out of range");
}

/// The delay of a system that is already in x.
double whole_delay(double delay, double T) {
  if (T == 0) return delay;
  const SampledDelay split = split_delay(delay, T);
  if (split.advance > 0) {
    throw InputError(fmt::format(
        "a discrete system needs a delay of whole samples, but {:g} s is {:.10g} samples", delay,
        delay / T));
  }
  return split.whole;
}

void check_shape(const ExpressionMatrix& rows) {
  if (rows.empty() || rows[0].empty()) throw InputError("a transfer function has no entries");
  const Source& source = rows[0][0].source;
  if (std::max(std::ssize(rows), std::ssize(rows[0])) > limits::kChannels) {
    throw InputError(source,
                     fmt::format("more inputs or outputs than the limit of {}", limits::kChannels));
  }
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (rows[i].size() == rows[0].size()) continue;
    throw InputError(rows[i].empty() ? source : rows[i][0].source,
                     fmt::format("row {} has {} entries, but row 1 has {}", i + 1, rows[i].size(),
                                 rows[0].size()));
  }
}

Term make_term(int row, int col, DelayedRational part, bool in_s, double T) {
  Term term{row, col, std::move(part.rational), part.delay, in_s && T > 0};
  if (!term.rational.is_proper()) {
    throw InputError(fmt::format("{}: the numerator's order, {}, is above the denominator's, {}",
                                 in_s ? "improper" : "not causal", term.rational.zeros.size(),
                                 term.rational.poles.size()));
  }
  check_times(part.delay, T);
  if (!term.held) {
    term.delay = whole_delay(part.delay, T);
    return term;
  }
  for (const Complex pole : term.rational.poles) {
    if (std::isfinite(std::norm(term.mode(pole, T)))) continue;
    throw InputError("an unstable pole is far too fast for this sample_time");
  }
  const SampledDelay split = split_delay(part.delay, T);
  term.delay = split.whole;
  term.advance = split.advance;
  return term;
}

}  // namespace

Realisation delay_states(double delay, int pade_order, double T) {
  if (T > 0 && std::round(delay / T) <= pade_order) {
    return sample_delay(static_cast<int>(std::round(delay / T)), T);
  }
  return pade_delay(delay, pade_order, T);
}

Model Model::from_expressions(const ExpressionMatrix& rows, double delay, double T) {
  check_times(delay, T);
  check_shape(rows);
  const Window whole{0, 0, static_cast<int>(rows.size()), static_cast<int>(rows[0].size())};
  std::vector<Term> terms;
  std::ptrdiff_t states = 0;
  for (int i = 0; i < whole.rows; ++i) {
    for (int j = 0; j < whole.cols; ++j) {
      const Formula formula(rows[i][j], Grammar::kSystem);
      for (DelayedRational& part : formula.terms(T)) {
        if (part.rational.gain == 0) continue;
        part.delay += delay;
        states += std::ssize(part.rational.poles);
        if (states > limits::kStates) {
          throw InputError(rows[i][j].source, fmt::format("the entries have more poles in all than "
                                                          "the limit of {} states",
                                                          limits::kStates));
        }
        try {
          terms.push_back(make_term(i, j, std::move(part), formula.is_continuous(), T));
        } catch (const InputError& error) {
          throw expression_error(rows[i][j], error.cause());
        }
      }
    }
  }
  return Model(std::make_shared<const Data>(
      make_term_system(whole.rows, whole.cols, std::move(terms), T), T, whole));
}

Model Model::from_realisation(const Realisation& system, double T, double delay) {
  check_times(delay, T);
  return Model(
      std::make_shared<const Data>(make_state_system(system, T, whole_delay(delay, T), false), T,
                                   Window{0, 0, system.outputs(), system.inputs()}));
}

Model Model::with_hold(const Realisation& continuous, double T, double delay) {
  check_times(delay, T);
  return Model(
      std::make_shared<const Data>(make_state_system(continuous, T, delay, T > 0), T,
                                   Window{0, 0, continuous.outputs(), continuous.inputs()}));
}

Model Model::from_entries(int outputs, int inputs, std::vector<Rational> entries, double T) {
  if (outputs < 1 || inputs < 1 || std::ssize(entries) != std::ptrdiff_t{outputs} * inputs) {
    throw InputError("the number of entries does not match the outputs and inputs");
  }
  const auto is_finite = [](Complex root) { return std::isfinite(root.real() + root.imag()); };
  std::vector<Term> terms;
  terms.reserve(entries.size());
  for (int k = 0; k < outputs * inputs; ++k) {
    Rational& entry = entries[k];
    if (entry.gain == 0) continue;
    if (!entry.is_proper()) throw InputError("improper: there are more zeros than poles");
    if (!std::isfinite(entry.gain) || !std::ranges::all_of(entry.zeros, is_finite) ||
        !std::ranges::all_of(entry.poles, is_finite)) {
      throw InputError("a transfer function is not finite");
    }
    terms.push_back({k / inputs, k % inputs, std::move(entry)});
  }
  return Model(std::make_shared<const Data>(make_term_system(outputs, inputs, std::move(terms), T),
                                            T, Window{0, 0, outputs, inputs}));
}

Model Model::from_terms(int outputs, int inputs, std::vector<Term> terms, double T) {
  for (Term& term : terms) {
    check_times(term.delay, T);
    term.delay = whole_delay(term.delay, T);
  }
  return from_system(make_term_system(outputs, inputs, std::move(terms), T), outputs, inputs, T);
}

Model Model::from_system(std::shared_ptr<const System> system, int outputs, int inputs, double T) {
  return Model(std::make_shared<const Data>(std::move(system), T, Window{0, 0, outputs, inputs}));
}

Model Model::side_by_side(const Model& left, const Model& right) {
  if (left.system().terms() == nullptr || right.system().terms() == nullptr) {
    throw InputError("only matrices of transfer functions can be put side by side");
  }
  std::vector<Term> terms = *left.system().terms();
  for (const Term& term : *right.system().terms()) terms.emplace_back(term).col += left.inputs();
  return from_terms(left.outputs(), left.inputs() + right.inputs(), std::move(terms),
                    left.sample_time());
}

const InnerLoop* Model::inner_loop() const { return data_->system->inner_loop(); }

const System& Model::system() const { return *data_->system; }

Realisation Model::realise(int pade_order) const { return data_->realise(pade_order); }

int Model::outputs() const { return data_->window.rows; }
int Model::inputs() const { return data_->window.cols; }
double Model::sample_time() const { return data_->T; }

CMatrix Model::response(const Point& at) const {
  CMatrix value = data_->system->response(at, data_->window);
  if (data_->sign != 1) value *= data_->sign;
  return value;
}

Series Model::response(const Points& at) const {
  Series values = data_->system->response(at, data_->window);
  if (data_->sign != 1) values *= data_->sign;
  return values;
}

CMatrix Model::envelope(const Point& at) const {
  return std::abs(data_->sign) * data_->system->envelope(at, data_->window);
}

std::vector<Model::Feedthrough> Model::feedthrough() const {
  std::vector<Feedthrough> parts = data_->system->feedthrough(data_->window);
  for (Feedthrough& part : parts) part.D *= data_->sign;
  return parts;
}

double Model::longest_delay() const {
  return data_->system->feedthrough(data_->window).back().delay;
}

const std::vector<Complex>& Model::poles() const { return data_->system->poles(); }

std::vector<Complex> Model::features() const {
  std::vector<Complex> features = data_->system->features();
  std::erase_if(features, [](Complex s) { return !std::isfinite(std::abs(s)); });
  for (Complex& s : features) s.imag(std::abs(s.imag()));
  std::sort(features.begin(), features.end(), [](Complex a, Complex b) {
    return a.imag() != b.imag() ? a.imag() < b.imag() : a.real() < b.real();
  });
  features.erase(std::unique(features.begin(), features.end()), features.end());
  return features;
}

const Realisation* Model::realisation() const {
  const Data& data = *data_;
  std::call_once(data.realised, [&data] {
    double total = 0;
    for (const double delay : data.system->delays()) total += delay;
    if (total <= (kMostDelayStates + 0.5) * data.T) data.realisation = data.realise(kExactDelays);
  });
  return data.realisation ? &*data.realisation : nullptr;
}

Realisation Model::approximation(int order) const {
  const Realisation* exact = realisation();
  return exact != nullptr ? *exact : data_->realise(order);
}

Model Model::block(int row, int col, int rows, int cols, double sign) const {
  if (std::min({row, col, rows, cols}) < 0 || row + rows > outputs() || col + cols > inputs()) {
    throw InputError("a block lies outside the system's outputs and inputs");
  }
  const Window window{data_->window.row + row, data_->window.col + col, rows, cols};
  return Model(std::make_shared<const Data>(data_->system, data_->T, window, data_->sign * sign));
}

}  // namespace loopwright::lti
