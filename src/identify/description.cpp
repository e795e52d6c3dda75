#include "identify/description.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <functional>

namespace loopwright::identification {
namespace {

/// A trace keeps the highest and lowest sample of this many stretches, as a plot would show them.
constexpr Index kStretches = 600;

/// Each root but 0 as a factor that is 1 at s = 0.
std::string factors_of(const std::vector<Complex>& roots, double h) {
  std::string text;
  for (const Complex root : roots) {
    if (root.imag() < 0) continue;
    if (!text.empty()) text += " * ";
    if (root == 0.0) {
      text += "s";
    } else if (root.imag() == 0) {
      text += fmt::format("({:.8g}*s + 1)", -h / root.real());
    } else {
      text +=
          fmt::format("({:.8g}*s^2 {} {:.8g}*s + 1)", h * h / std::norm(root),
                      root.real() > 0 ? '-' : '+', 2 * h * std::abs(root.real()) / std::norm(root));
    }
  }
  return text;
}

/// The factor before `factors_of`, and the power of s that it goes with.
std::pair<double, int> gain_of(const Fraction& term, double h) {
  const auto lowest = [](const VectorXd& coefficients) {
    return std::ranges::find_if(coefficients, [](double value) { return value != 0; }) -
           coefficients.begin();
  };
  const Index top = lowest(term.numerator);
  const Index bottom = lowest(term.denominator);
  if (top == term.numerator.size()) return {0, 0};
  const auto power = static_cast<int>(top - bottom);
  return {term.numerator[top] / (bottom < term.denominator.size() ? term.denominator[bottom] : 1) *
              std::pow(h, power),
          power};
}

double normal_quantile(double confidence) {
  double low = 0;
  double high = 8;
  for (int step = 0; step < 40; ++step) {
    const double middle = 0.5 * (low + high);
    (std::erf(middle / std::sqrt(2.0)) < confidence ? low : high) = middle;
  }
  return low;
}

/// The derivative of the logarithm of a polynomial's root by its coefficients.
Eigen::VectorXcd log_root_slopes(const VectorXd& coefficients, double leading, Complex root) {
  Eigen::VectorXcd powers(coefficients.size());
  Complex power = 1;
  Complex slope = 0;
  for (Index k = 0; k < coefficients.size(); ++k, power *= root) {
    powers[k] = power;
    slope += static_cast<double>(k) * coefficients[k] * power;
  }
  return -powers / (slope + leading * static_cast<double>(coefficients.size()) * power);
}

class Describer {
 public:
  Describer(std::string channel, MatrixXd covariance, double factor, double h,
            std::vector<FitParameter>& out)
      : channel_(std::move(channel)),
        covariance_(std::move(covariance)),
        factor_(factor),
        h_(h),
        out_(&out) {}

  /// `slopes` are by the coefficients from `first` on.
  void add(const std::string& name, double value, const std::string& unit, Index first,
           const VectorXd& slopes) const {
    const double variance =
        slopes.dot(covariance_.block(first, first, slopes.size(), slopes.size()) * slopes);
    out_->push_back(
        {channel_, name, value, variance >= 0 ? factor_ * std::sqrt(variance) : HUGE_VAL, unit});
  }

  void add_roots(std::vector<Complex> roots, const VectorXd& coefficients, bool are_poles,
                 Index first) const {
    std::ranges::sort(roots, {}, lti::magnitude);
    for (const Complex root : roots) {
      if (root.imag() < 0 || root == 0.0) continue;
      const Eigen::VectorXcd slopes = log_root_slopes(coefficients, are_poles ? 1 : 0, root);
      if (root.imag() == 0) {
        const double time = -h_ / root.real();
        add(are_poles ? "time constant" : "zero's time constant", time, "s", first,
            time * slopes.real());
        continue;
      }
      const double size = lti::magnitude(root);
      add(are_poles ? "natural frequency" : "zeros' frequency", size / h_, "rad/s", first,
          size / h_ * slopes.real());
      add(are_poles ? "damping" : "zeros' damping", -root.real() / size, "", first,
          root.imag() / size * slopes.imag());
    }
  }

 private:
  std::string channel_;
  MatrixXd covariance_;
  double factor_, h_;
  std::vector<FitParameter>* out_;
};

/// The first and last sample, and the extremes of each stretch.
std::vector<Index> thinned(const VectorXd& values) {
  std::vector<Index> kept{0, values.size() - 1};
  const Index stride = 1 + (values.size() - 1) / kStretches;
  for (Index first = 0; first < values.size(); first += stride) {
    const auto stretch = values.segment(first, std::min(stride, values.size() - first));
    const auto [least, most] = std::minmax_element(stretch.begin(), stretch.end());
    kept.insert(kept.end(), {first + (least - stretch.begin()), first + (most - stretch.begin())});
  }
  std::ranges::sort(kept);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  return kept;
}

/// On the user's clock, with later experiments after the first.
double time_at(const Record& record, double place) {
  double shift = 0;
  double time = 0;
  for (const Segment& segment : record.segments) {
    if (static_cast<double>(segment.first) > place) break;
    if (segment.experiment > 0 && !segment.follows_gap)
      shift = time + record.sample_time - segment.start_s;
    time = shift + segment.start_s +
           record.sample_time * std::min(place - static_cast<double>(segment.first),
                                         static_cast<double>(segment.size));
  }
  return time;
}

}  // namespace

std::string formula_of(const Fraction& term, double sample_time, double extra_delay) {
  const double gain = gain_of(term, sample_time).first;
  if (gain == 0) return "0";
  std::string text = fmt::format("{:.8g}", gain);
  if (const std::string zeros = factors_of(term.zeros(), sample_time); !zeros.empty())
    text += " * " + zeros;
  if (const double delay = term.delay + extra_delay; delay > 1e-6) {
    text += fmt::format(" * exp(-{:.8g}*s)", delay * sample_time);
  }
  const std::string poles = factors_of(term.poles(), sample_time);
  return text + (poles.find(" * ") == std::string::npos ? " / " + poles : " / (" + poles + ")");
}

std::vector<FitParameter> parameters_of(const OutputFit& fit, double confidence) {
  const Record& record = fit.estimator.record();
  const double h = record.sample_time;
  const Covariance covariance = fit.estimator.covariance(fit.model);
  std::vector<FitParameter> parameters;
  for (std::size_t j = 0; j < fit.model.terms.size(); ++j) {
    const Term& term = fit.model.terms[j];
    if (term.is_zero()) continue;
    const Fraction fraction = Fraction::of(term);
    const Index top = term.numerator.size();
    const Index size = top + term.order() + 1;
    const Describer describer(
        fit.estimator.output().name + " from " + record.inputs[j].name,
        covariance.matrix.block(covariance.first[j], covariance.first[j], size, size),
        normal_quantile(confidence), h, parameters);
    const double gain = gain_of(fraction, h).first;
    VectorXd slopes = VectorXd::Zero(size);
    slopes[0] = gain / term.numerator[0];
    if (term.shape.size() > 0)
      slopes[top + term.integrators] = -gain / fraction.denominator[term.integrators];
    describer.add("gain", gain,
                  term.integrators == 0   ? ""
                  : term.integrators == 1 ? "per s"
                                          : fmt::format("per s^{}", term.integrators),
                  0, slopes);
    describer.add_roots(term.poles(), fraction.denominator, true, top);
    describer.add_roots(fraction.zeros(), term.numerator, false, 0);
    describer.add("delay", term.delay * h, "s", size - 1, VectorXd::Constant(1, h));
  }
  return parameters;
}

FitSignal trace_of(const Record& record, const Input& input) {
  FitSignal trace{input.name};
  for (const Index k : thinned(input.held)) {
    trace.time_s.push_back(time_at(record, static_cast<double>(k)));
    trace.measured.push_back(input.rest + input.held[k]);
  }
  return trace;
}

FitSignal trace_of(const OutputFit& fit) {
  const Output& output = fit.estimator.output();
  const VectorXd error = fit.estimator.residuals(fit.model).output_error;
  FitSignal trace{output.name};
  for (const Index k : thinned(output.values)) {
    trace.time_s.push_back(time_at(fit.estimator.record(), output.places[k]));
    trace.measured.push_back(output.values[k]);
    trace.fitted.push_back(output.values[k] - error[k]);
  }
  const double spread = (output.values.array() - output.values.mean()).matrix().norm();
  trace.explained_percent = spread > 0 ? 100 * (1 - error.norm() / spread) : 0;
  trace.residual_rms = error.norm() / std::sqrt(static_cast<double>(error.size()));
  return trace;
}

}  // namespace loopwright::identification
