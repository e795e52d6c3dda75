#include "problem/data_plant.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "numeric/pseudo_inverse.hpp"
#include "problem/loop_data.hpp"

namespace loopwright::internal {
namespace {

using lti::Model;

/// An input that moved between its samples looks half a sample early. A lead beyond this share of
/// a sample is a row's output answering that row's input.
constexpr double kLargestLead = 0.75;

/// With more error than this at its best frequency, a record hardly tells the model's form, on
/// which the error itself rests. A matrix's share adds up the worst cases of all entries, and may
/// be twice it.
constexpr double kLargestKnownShare = 0.33;
constexpr double kNearlyBest = 1.1;  ///< Times the least share: as well known as the record gets.

/// For each sample, an r such that every G + E with E inside the discs is some (I + r Delta) G:
/// E = (E G+) G when G has full column rank, and |E G+| is at most the norm of |E| |G+|.
std::vector<double> relative_radii(const FrequencyData& data, const std::vector<double>& radii,
                                   const Source& source) {
  require(
      !radii.empty(), source,
      R"(uncertainty = "measured" needs data with error discs, such as a time record; give a weight instead)");
  require(data.outputs >= data.inputs, source,
          R"(uncertainty = "measured" needs at least as many outputs as inputs)");
  std::vector<double> relative;
  for (std::size_t k = 0; k < data.frequency_rad_s.size(); ++k) {
    const CMatrix inverse = entry_sizes(lti::pseudo_inverse(sample_at(data, k)));
    relative.push_back(
        std::fmin(lti::norm(radii_at(radii, k, data.outputs, data.inputs) * inverse), 1e12));
  }
  return relative;
}

/// A record shows the plant only from sample to sample. A faster controller also meets what lies
/// between, which leaves the timing open by up to half a sample.
void allow_for_timing(const FrequencyData& data, double T, std::vector<double>& radii) {
  const double slack = 0.5 * std::max(data.fit->sample_time - T, 0.0);
  const std::size_t entries = radii.size() / data.frequency_rad_s.size();
  for (std::size_t i = 0; i < radii.size(); ++i) {
    const double turn = data.frequency_rad_s[i / entries] * slack;
    radii[i] = std::max(radii[i], turn * lti::magnitude(data.response[i]));
  }
}

/// Far below what the record covers, a slow lag is not told from an integrator, and no disc holds
/// both. The rivals stand for the error there. False if the record is noise at every frequency.
bool start_where_known(FrequencyData& data) {
  const std::vector<double> shares = error_shares(data, data.error_radius);
  const double least = std::ranges::min(shares);
  if (least > (data.outputs * data.inputs == 1 ? 1 : 2) * kLargestKnownShare) return false;
  const auto is_known = [&](double share) {
    return share <= std::max(kNoiseShare, kNearlyBest * least);
  };
  keep_samples(data, std::ranges::find_if(shares, is_known) - shares.begin(), shares.size());
  return true;
}

void add_fit(FrequencyData& data, const Plant& plant, double T, Scenario& result) {
  const RecordFit& fit = *data.fit;
  require(
      fit.sample_time > 0 && fit.duration_s > 0 && fit.lead_s >= 0 && !data.error_radius.empty(),
      plant.source, "a fit needs a positive sample_time and duration, and error discs");
  const double delay = std::max(plant.delay - fit.lead_s, 0.0);
  const auto model_of = [&](const ExpressionMatrix& rows) {
    require(has_shape(rows, data.outputs, data.inputs), plant.source,
            "a fitted model must be {} by {}, like its data", data.outputs, data.inputs);
    return Model::from_expressions(rows, delay, T);
  };
  result.model = model_of(fit.tf);
  Scenario::Fitted fitted{
      .duration_s = fit.duration_s,
      .sample_time = fit.sample_time,
      .integrators = static_cast<int>(std::ranges::count(result.model->poles(), 0.0)),
      .sign_unknown = fit.sign_unknown,
      .obstacle = fit.obstacle,
      .assumptions = data.notes,
      .warnings = fit.warnings};
  for (const ExpressionMatrix& rows : fit.rivals) {
    fitted.rivals.push_back(model_of(rows));
    fitted.rival_formulas.push_back(data.outputs * data.inputs == 1 ? rows[0][0].text : "");
  }
  require(plant.unstable_poles.value_or(0) == 0, plant.source.at("unstable_poles"),
          "the fitted model has no unstable pole; identify the record again with unstable_poles");
  if (plant.integrators.value_or(fitted.integrators) != fitted.integrators) {
    fitted.warnings.push_back(
        fmt::format("`integrators` is {}, but the verdict is for the fitted model, which has {}",
                    *plant.integrators, fitted.integrators));
  }
  if (!start_where_known(data) && fitted.obstacle.empty()) {
    fitted.obstacle =
        "at no frequency does the output's answer to the input stand clear of the noise, so not "
        "even the sign of the plant's gain can be told";
    fitted.sign_unknown = true;
  }
  if (fitted.obstacle.empty() && fit.lead_s - plant.delay > kLargestLead * fit.sample_time) {
    fitted.obstacle =
        "the output answers in the same row as its input, so the record lacks the delay that any "
        "real loop has, and nothing in it limits the gain";
    fitted.remedy = fmt::format(
        "state the missing delay with `delay` (--delay): {:g} s if the controller's output acts "
        "one sample after the measurement, as these gains assume. If instead a controller was "
        "running and nothing else moved the input, the record shows that controller and not the "
        "plant: repeat it with steps of the set point",
        fit.sample_time);
  }
  if (plant.delay > 0) {
    fitted.assumptions.push_back(
        fmt::format("a delay of {:g} s is added to the data", plant.delay));
  }
  result.fitted = std::make_shared<const Scenario::Fitted>(std::move(fitted));
}

}  // namespace

void add_data(FrequencyData data, const Plant& plant, double T, Scenario& result) {
  Measured::validate(data, plant.source);
  data = as_plant_data(std::move(data), plant, T);
  std::vector<double> radii = error_radii(data, plant.source);
  if (data.fit) {
    add_fit(data, plant, T, result);
    radii = data.error_radius;
    allow_for_timing(data, T, radii);
  }
  if (plant.measured_uncertainty) {
    result.radii = std::make_shared<const std::vector<double>>(
        relative_radii(data, radii, plant.source.at("uncertainty")));
  }
  if (!radii.empty()) result.discs = std::make_shared<const ErrorDiscs>(data, std::move(radii));
  if (!result.fitted) result.data.emplace(std::move(data), plant, T);
}

}  // namespace loopwright::internal
