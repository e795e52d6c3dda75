#include "identify/starts.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <set>

#include "identify/spectrum.hpp"
#include "identify/state_filter.hpp"

namespace loopwright::identification {
namespace {

/// Delays are tried up to this share of the record.
constexpr double kLongestStartDelay = 0.5;

VectorXd whitened(const Noise& noise, const VectorXd& signal) {
  Rows rows = signal;
  noise.whiten(rows, std::array<Index, 2>{0, signal.size()});
  return rows;
}

VectorXd differences(const VectorXd& signal) {
  VectorXd steps = signal;
  steps.tail(signal.size() - 1) -= signal.head(signal.size() - 1);
  return steps;
}

std::vector<Complex> padded_spectrum(VectorXd signal, std::size_t length) {
  signal.conservativeResizeLike(VectorXd::Zero(static_cast<Index>(length)));
  return spectrum({signal.data(), length});
}

/// A geometric grid, and the peaks of the correlation, which a fast input makes too narrow for it.
std::set<Index> trial_delays(const VectorXd& u, const VectorXd& y, double least) {
  const auto longest = static_cast<Index>(kLongestStartDelay * static_cast<double>(u.size()));
  std::set<Index> delays;
  for (auto delay = static_cast<Index>(least); delay <= longest;
       delay += 1 + std::max<Index>(delay, 0) / 6) {
    delays.insert(delay);
  }
  VectorXd rise = differences(y);
  rise[0] = 0;
  const VectorXd du = differences(u);
  std::vector<double> match =
      correlation({rise.data(), rise.data() + rise.size()}, {du.data(), du.data() + du.size()});
  match.resize(longest + 1);
  for (int peak = 0; peak < 3; ++peak) {
    const auto top =
        std::ranges::max_element(match, {}, [](double value) { return std::abs(value); });
    *top = 0;
    const Index lag = top - match.begin();
    for (Index delay = std::max<Index>(lag - 2, 0); delay <= lag; ++delay) delays.insert(delay);
  }
  return delays;
}

std::vector<std::vector<Term>> families(double length) {
  std::vector<std::vector<Term>> all(6);
  const auto pair = [](double w, double damping) {
    const Complex pole(-damping * w, w * std::sqrt(1 - damping * damping));
    return std::vector{pole, std::conj(pole)};
  };
  all[0] = {Term::from_poles({}, 1, 0, 0)};
  all[1] = {Term::from_poles({}, 2, 0, 0)};
  for (double w = 2; w * length > 1; w /= 2.2) {
    all[2].push_back(Term::from_poles({-w}, 0, 0, 0));
    if (w < 0.5) all[3].push_back(Term::from_poles({-w}, 1, 0, 0));
    if (w < 1) all[4].push_back(Term::from_poles(pair(2 * w, 0.9), 0, 0, 0));
  }
  for (double w = 2; w * length > 6; w /= 1.5)
    all[5].push_back(Term::from_poles(pair(w, 0.25), 0, 0, 0));
  // Their states then answer in the row of the input, whatever the delay that is tried.
  for (std::vector<Term>& family : all) {
    for (Term& term : family) term.delay = -1;
  }
  return all;
}

struct Match {
  double squares = 0;  ///< What it leaves unexplained.
  const std::vector<Term>* family = nullptr;
  const Term* term = nullptr;
  Index delay = 0;
  bool is_positive = false;
};

std::vector<Term> choose_starts(std::vector<Match> matches, std::size_t count) {
  std::ranges::stable_sort(matches, {}, &Match::squares);
  std::vector<Match> chosen;
  for (const Match& match : matches) {
    if (chosen.size() < count && std::ranges::count(chosen, match.family, &Match::family) == 0)
      chosen.push_back(match);
  }
  const auto ensure = [&](const auto& test) {
    const auto found = std::ranges::find_if(matches, test);
    if (found != matches.end() && std::ranges::none_of(chosen, test)) chosen.push_back(*found);
  };
  ensure([&](const Match& match) { return match.is_positive != matches[0].is_positive; });
  ensure([&](const Match& match) { return 3 * match.delay <= matches[0].delay + 3; });
  std::vector<Term> terms;
  for (const Match& match : chosen)
    terms.emplace_back(*match.term).delay = static_cast<double>(match.delay) + 0.2;
  return terms;
}

}  // namespace

std::vector<Term> scan_terms(const Estimator& estimator, std::size_t input, const VectorXd& target,
                             const Noise& noise, std::size_t count) {
  const Record& record = estimator.record();
  const Segment& segment = record.liveliest(record.inputs[input]);
  const Index n = segment.size;
  VectorXd u = record.inputs[input].held.segment(segment.first, n);
  if (segment.follows_gap) u.array() -= u[0];
  const VectorXd raw = record.on_grid(estimator.output(), target).segment(segment.first, n);
  const std::set<Index> delays = trial_delays(u, raw, estimator.least_delay());

  // Each integrator turns an offset of the input into one more power of the time.
  std::array<VectorXd, 3> trends;
  std::array<VectorXd, 3> rest;
  for (int power = 0; power < 3; ++power) {
    VectorXd& trend = trends[power] =
        whitened(noise, VectorXd::LinSpaced(n, 0, 1).array().pow(power));
    for (int lower = 0; lower < power; ++lower) trend -= trend.dot(trends[lower]) * trends[lower];
    trend.normalize();
    rest[power] = power == 0 ? whitened(noise, raw) : rest[power - 1];
    rest[power] -= rest[power].dot(trend) * trend;
  }

  const std::vector<std::vector<Term>> all = families(static_cast<double>(n));
  std::vector<Match> matches;
  VectorXd energy(n + 1);
  for (const std::vector<Term>& family : all) {
    for (const Term& term : family) {
      const StateFilter filter(term, 1, false);
      const VectorXd x = whitened(noise, filter.states(filter.delayed(u, 0)).col(0));
      energy[0] = 0;
      for (Index k = 0; k < n; ++k) energy[k + 1] = energy[k] + x[k] * x[k];
      const VectorXd& y = rest[term.integrators];
      const double squares = y.squaredNorm();
      for (const Index delay : delays) {
        const Index shared = n - delay - 1;
        double size = energy[shared];
        for (int power = 0; power <= term.integrators; ++power) {
          size -= std::pow(x.head(shared).dot(trends[power].tail(shared)), 2);
        }
        if (!(size > 1e-9 * energy[shared])) continue;
        const double product = x.head(shared).dot(y.tail(shared));
        matches.push_back({squares - product * product / size, &family, &term, delay, product > 0});
      }
    }
  }
  return choose_starts(std::move(matches), count);
}

Mode scan_modes(const Estimator& estimator, const Model& model, std::size_t input,
                const VectorXd& innovations) {
  const Record& record = estimator.record();
  const Segment& segment = record.liveliest(record.inputs[input]);
  const std::size_t length =
      std::bit_ceil(static_cast<std::size_t>(segment.size + segment.size / 4));
  // Differences end at rest, so that the record's end leaks nothing.
  std::vector<Complex> X = padded_spectrum(
      whitened(model.noise,
               differences(record.inputs[input].held.segment(segment.first, segment.size))),
      length);
  std::vector<Complex> match = padded_spectrum(
      record.on_grid(estimator.output(), innovations).segment(segment.first, segment.size), length);
  const double bin = 2 * lti::kPi / static_cast<double>(length);
  std::vector<double> power(X.size());
  for (std::size_t k = 1; k < X.size(); ++k) {
    const double w = bin * static_cast<double>(k);
    X[k] *= std::polar(1.0, -w * (model.terms[input].delay + 0.5)) / (1.0 - std::polar(1.0, -w));
    match[k] *= std::conj(X[k]);
    power[k] = std::norm(X[k]);
  }

  Mode best;
  const auto top = static_cast<double>(X.size() - 1);
  const double noise =
      0.5 * static_cast<double>(length) * std::max(model.variance, estimator.variance_floor());
  for (const double damping : {0.01, 0.05, 0.2}) {
    for (double centre = 3; centre < 0.95 * top;) {
      const double width = std::max(damping * centre, 0.6);
      Complex sum = 0;
      double size = 0;
      const auto last = static_cast<std::size_t>(std::min(centre + 4 * width, top));
      for (auto k = static_cast<std::size_t>(std::max(centre - 4 * width, 0.6 * centre)); k <= last;
           ++k) {
        const double off = (static_cast<double>(k) - centre) / width;
        const double gain = 1 / (1 + off * off);
        sum += match[k] * Complex(gain, gain * off);
        size += power[k] * gain;
      }
      const double chi_square = std::norm(sum) / (size * noise);
      if (chi_square > best.chi_square) best = {bin * Complex(-width, centre), chi_square};
      centre += 0.7 * width;
    }
  }
  return best;
}

}  // namespace loopwright::identification
