#include "identify/fitted_response.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "identify/description.hpp"
#include "identify/local_rational.hpp"
#include "identify/model_error.hpp"
#include "lti/model.hpp"
#include "numeric/grid.hpp"

namespace loopwright::identification {
namespace {

/// The table starts here, times the record's length, and its steps are this share of the distance
/// to the nearest pole or zero.
constexpr double kLowestFrequency = 0.5;
constexpr double kFineness = 0.12;
/// A model that is off by this share of the response has missed something that matters.
constexpr double kPoorFit = 0.2;
/// An estimate is a witness where its disc is under this share of it, and disagrees if it is off
/// by twice its disc and this share more.
constexpr double kWitnessShare = 0.2;
constexpr double kTolerated = 0.05;

std::vector<double> table_frequencies(const std::vector<OutputFit>& fits,
                                      const std::vector<ModelError>& errors, double length) {
  std::vector<Complex> features;
  std::vector<double> turns;
  for (std::size_t i = 0; i < fits.size(); ++i) {
    for (const std::vector<Fraction>& rival : errors[i].rivals()) {
      for (const Fraction& term : rival)
        std::ranges::copy(term.poles(), std::back_inserter(features));
    }
    for (std::size_t j = 0; j < fits[i].model.terms.size(); ++j) {
      const Term& term = fits[i].model.terms[j];
      std::ranges::copy(term.poles(), std::back_inserter(features));
      std::ranges::copy(Fraction::of(term).zeros(), std::back_inserter(features));
      // Close enough to follow the delay's turns while the plant is known.
      for (int k = 8; term.delay > 1 && k < 100 && k < term.delay * errors[i].edge(j); ++k)
        turns.push_back(k / term.delay);
    }
  }
  std::erase_if(features, [](Complex root) { return root.imag() <= 0; });
  std::vector<double> w =
      lti::resolving_grid({kLowestFrequency / length, lti::kPi}, features, kFineness, 1e-3);
  w.insert(w.end(), turns.begin(), turns.end());
  std::ranges::sort(w);
  w.erase(std::unique(w.begin(), w.end(), [](double a, double b) { return b < a * (1 + 1e-6); }),
          w.end());
  return w;
}

std::vector<Expression> row_of(const std::vector<Fraction>& terms, double h, double lead) {
  std::vector<Expression> row;
  for (const Fraction& term : terms) row.emplace_back(formula_of(term, h, lead));
  return row;
}

std::string quality_of(const OutputFit& fit, const ModelError& error) {
  return fmt::format(
      "{}; {}",
      fit.model.noise.order() == 0
          ? "the residuals are white"
          : fmt::format("the residuals are coloured noise of order {}", fit.model.noise.order()),
      error.misfit() == 0
          ? "they do not depend on the input"
          : fmt::format("they show the model to be off by up to {:.2g} %, which its error includes",
                        100 * error.misfit()));
}

void add_findings(const OutputFit& fit, const ModelError& error, FrequencyData& data) {
  const Record& record = fit.estimator.record();
  const std::string& name = fit.estimator.output().name;
  RecordFit& found = *data.fit;
  if (fit.wild > 0)
    data.notes.push_back(fmt::format("{} wild sample(s) of '{}' are left out", fit.wild, name));
  if (fit.model.trend > 0)
    data.notes.push_back(fmt::format("a drift of '{}' is fitted and removed", name));
  if ((fit.feedback.found || fit.feedback.suspected) && record.references.empty()) {
    data.notes.push_back(fmt::format(
        "the input {} '{}', as in a record taken under feedback; the fit allows for that",
        fit.feedback.found ? "answers" : "seems to answer", name));
  }
  if (error.misfit() > kPoorFit) {
    found.warnings.push_back(fmt::format(
        "a linear model fits '{}' poorly: it is off by up to {:.0f} %. Friction, saturation or an "
        "unmeasured load may be at work; try a smaller or quieter test, or a `window` of this one",
        name, 100 * error.misfit()));
  }
  if (fit.feedback.unexcited) {
    found.sign_unknown = true;
    found.obstacle =
        "the input is nothing but a controller's answer to the noise, so the record shows that "
        "controller and not the plant; the set point must move, or a signal be added to the input";
  } else if (fit.feedback.holds_unstable_plant) {
    found.obstacle =
        "the record, taken under feedback, asks for an unstable pole, which the fitted model "
        "cannot have; give `unstable_poles` and `reference`, and excite the loop with a PRBS or a "
        "multisine";
  }
}

/// By the frequency in rad/s.
using Response = std::function<lti::CMatrix(double)>;

/// From sample to sample, as the record has it.
Response response_of(const RecordFit& fit) {
  const double h = fit.sample_time;
  return [h, lead_s = fit.lead_s, held = lti::Model::from_expressions(fit.tf, 0, h)](double w) {
    return std::polar(1.0, w * lead_s) * held.response(lti::Point::at_frequency(w, h));
  };
}

Record residuals_of(Record record, const std::vector<OutputFit>& fits) {
  for (std::size_t i = 0; i < fits.size(); ++i) {
    record.outputs[i] = fits[i].estimator.output();
    record.outputs[i].values = fits[i].estimator.residuals(fits[i].model).output_error;
  }
  return record;
}

void tabulate(const Response& model, const std::vector<ModelError>& errors,
              const std::vector<double>& w, FrequencyData& data) {
  const double h = data.fit->sample_time;
  for (const double each : w) {
    const lti::CMatrix G = model(each / h);
    data.frequency_rad_s.push_back(each / h);
    for (int k = 0; k < G.size(); ++k) {
      const ModelError& error = errors[k / data.inputs];
      data.response.push_back(G[k]);
      data.error_radius.push_back(std::fmin(error.radius(k % data.inputs, each), 1e90));
      data.coherence.push_back(std::fmax(error.coherence(k % data.inputs, each), 0));
    }
  }
}

/// Widens the discs wherever the estimate clearly disagrees, and returns the largest such share.
double cross_check(const FrequencyData& estimate, const Response& model, FrequencyData& fitted) {
  RecordFit& fit = *fitted.fit;
  const std::vector<double>& table = fitted.frequency_rad_s;
  const std::size_t entries = static_cast<std::size_t>(fitted.outputs) * fitted.inputs;
  std::vector<int> witnesses(fitted.outputs);
  std::vector<double> worst(fitted.outputs);
  // Chance and the estimate's own bias make lone disagreements, so it takes three in a row.
  std::vector<int> in_a_row(entries);
  for (std::size_t k = 0; k < estimate.frequency_rad_s.size(); ++k) {
    const double w = estimate.frequency_rad_s[k];
    if (w > table.back()) break;
    const lti::CMatrix G = model(w);
    const std::size_t above = std::ranges::lower_bound(table, w) - table.begin();
    for (std::size_t entry = 0; entry < entries; ++entry) {
      const Complex value = estimate.response[k * entries + entry];
      const double radius = estimate.error_radius[k * entries + entry];
      const double off = std::abs(value - G.data()[entry]);
      const bool is_witness = radius < kWitnessShare * std::abs(value);
      witnesses[entry / fitted.inputs] += is_witness ? 1 : 0;
      in_a_row[entry] =
          is_witness && off > 2 * radius + kTolerated * std::abs(value) ? in_a_row[entry] + 1 : 0;
      if (in_a_row[entry] < 3) continue;
      double& share = worst[entry / fitted.inputs];
      share = std::max(share, off / std::max(std::abs(value), std::abs(G.data()[entry])));
      for (std::size_t near = above - std::min<std::size_t>(above, 2);
           near <= above + 1 && near < table.size(); ++near) {
        double& own = fitted.error_radius[near * entries + entry];
        own = std::max(own, off + radius);
      }
    }
  }
  for (std::size_t i = 0; i < worst.size(); ++i) {
    if (witnesses[i] < 10) continue;
    fit.outputs[i].quality += worst[i] == 0 ? "; it agrees with the local rational estimate"
                                            : fmt::format(
                                                  "; it is up to {:.2g} % from the local rational "
                                                  "estimate, which its error includes",
                                                  100 * worst[i]);
  }
  return std::ranges::max(worst);
}

}  // namespace

FittedResponse fitted_response(const Record& record, const Request& request) {
  const double h = record.sample_time;
  const auto length = static_cast<double>(record.size());
  const bool is_siso = record.inputs.size() * record.outputs.size() == 1;
  std::vector<OutputFit> fits;
  std::vector<ModelError> errors;
  double lead = 0;
  for (const Output& output : record.outputs) {
    // For a matrix, `integrators` is a total, which says what each entry has only if it is 0.
    const std::optional<int> integrators =
        is_siso || request.integrators == 0 ? request.integrators : std::nullopt;
    const OutputFit& fit = fits.emplace_back(fit_output(record, output, integrators));
    internal::require(
        fit.model.criterion < HUGE_VAL, request.source,
        "no model can be fitted to '{}': the record is too short after the input's first move",
        output.name);
    errors.emplace_back(fit, request.confidence, !integrators);
    for (const Term& term : fit.model.terms)
      lead = std::max(lead, term.is_zero() ? 0 : -term.delay);
  }

  FittedResponse found{{static_cast<int>(fits.size()), static_cast<int>(record.inputs.size())}};
  FrequencyData& data = found.data;
  RecordFit& fit =
      data.fit.emplace(RecordFit{.sample_time = h, .duration_s = length * h, .lead_s = lead * h});
  for (const Input& input : record.inputs) fit.inputs.push_back(trace_of(record, input));
  double edge = lti::kPi;
  for (std::size_t i = 0; i < fits.size(); ++i) {
    std::vector<Fraction> terms;
    for (const Term& term : fits[i].model.terms) terms.push_back(Fraction::of(term));
    fit.tf.push_back(row_of(terms, h, lead));
    std::ranges::move(parameters_of(fits[i], request.confidence),
                      std::back_inserter(fit.parameters));
    fit.outputs.emplace_back(trace_of(fits[i])).quality = quality_of(fits[i], errors[i]);
    add_findings(fits[i], errors[i], data);
    double own = 0;
    for (std::size_t j = 0; j < terms.size(); ++j)
      own = std::max(own, fits[i].model.terms[j].is_zero() ? 0 : errors[i].edge(j));
    edge = std::min(edge, own);
  }
  for (std::size_t i = 0; i < fits.size(); ++i) {
    for (const std::vector<Fraction>& rival : errors[i].rivals())
      fit.rivals.emplace_back(fit.tf)[i] = row_of(rival, h, lead);
  }
  const Response model = response_of(fit);
  tabulate(model, errors, table_frequencies(fits, errors, length), data);
  const auto under_feedback = [](const OutputFit& each) {
    return each.feedback.found || each.feedback.suspected;
  };
  if (!record.references.empty() || std::ranges::none_of(fits, under_feedback)) {
    found.witness = local_rational_estimate(residuals_of(record, fits), request.confidence, model);
    found.disagreement = cross_check(found.witness, model, data);
  }

  data.notes.insert(data.notes.begin(), fmt::format("the plant is a model fitted to the record{}{}",
                                                    is_siso ? ": " : "; `frf` prints it",
                                                    is_siso ? fit.tf[0][0].text : ""));
  data.notes.push_back(
      fmt::format("the plant is taken to have no dynamics slower than the record's {:.4g} s that "
                  "the model lacks",
                  length * h));
  if (edge > 0) {
    data.notes.push_back(
        fmt::format("the record shows the plant up to {:.3g} Hz; above that it is taken to have no "
                    "resonance that rises above its gain there",
                    edge / (2 * lti::kPi * h)));
  }
  if (record.steps_at_start && request.input_before.empty()) {
    fit.warnings.push_back(
        fmt::format("the input is {:g} throughout, so it is taken to have stepped there FROM 0 at "
                    "the first row, with the plant at rest and no drift. If it had another value "
                    "before, this verdict is void: give that with `input_before` (--input-before)",
                    record.inputs[0].held[0]));
  }
  return found;
}

}  // namespace loopwright::identification
