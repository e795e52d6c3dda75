#include "problem/loop_data.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "measured/error_discs.hpp"
#include "measured/trend.hpp"
#include "numeric/pseudo_inverse.hpp"
#include "problem/blocks/structure.hpp"

namespace loopwright::internal {
namespace {

/// The radius of a sample that says nothing, as a multiple of its size.
constexpr double kNoInformation = 1e3;
/// Scatter this many times the typical one is taken as the radius of a sample without a disc.
constexpr double kScatterRadius = 2;
/// An end of the converted data is cut off until its error is under this share of the response.
/// Slope and phase there decide the integrators, so mere signs are not enough.
constexpr double kEndShare = 0.2;
constexpr int kClearInARow = 3;  ///< Fewer clear samples come by chance.

/// G, and how an error D in the measured map M moves it: by left D (I + inner D)^-1 right.
struct Conversion {
  CMatrix G, left, inner, right;
};

Conversion convert(Measurement measured, const CMatrix& M, const CMatrix& K) {
  const int p = M.rows();
  if (measured == Measurement::kLoad) {
    const CMatrix difference = lti::inverse((-1.0 * (M * K)).add_identity());
    const CMatrix G = difference * M;
    return {G, difference, K * difference, (K * G).add_identity()};
  }
  const CMatrix undo = lti::pseudo_inverse(K);
  if (measured == Measurement::kLoop) return {M * undo, CMatrix::identity(p), CMatrix(p, p), undo};
  const bool is_T = measured == Measurement::kClosedLoop;
  const CMatrix rest = (-1.0 * M).add_identity();
  const CMatrix difference = lti::inverse(is_T ? rest : M);
  return {difference * (is_T ? M : rest) * undo, difference, difference, difference * undo};
}

/// Radii round G that hold every plant whose map lies within the radii E of the measured one.
CMatrix carried(const Conversion& conversion, const CMatrix& E) {
  const CMatrix first_order = entry_sizes(conversion.left) * E;
  if (!(perron_root(E, conversion.inner).value < 1 - 1 / kNoInformation)) {
    return kNoInformation * (first_order * entry_sizes(conversion.right));
  }
  const CMatrix series = lti::inverse((-1.0 * (entry_sizes(conversion.inner) * E)).add_identity());
  return entry_sizes(first_order * series * entry_sizes(conversion.right));
}

/// For data without discs: the median distance of nearby samples from the cubic through their four
/// neighbours, which noise and rounding make large and a smooth curve does not.
CMatrix scatter_at(const FrequencyData& data, std::size_t k) {
  constexpr std::size_t kNearby = 9;
  const std::vector<double>& w = data.frequency_rad_s;
  CMatrix E(data.outputs, data.inputs);
  if (w.size() < kNearby + 4) return E;
  const std::size_t first =
      std::clamp(k, kNearby / 2 + 2, w.size() - kNearby / 2 - 3) - kNearby / 2;
  for (int entry = 0; entry < E.size(); ++entry) {
    std::vector<double> distances;
    for (std::size_t i = first; i < first + kNearby; ++i) {
      Complex off = data.response[i * E.size() + entry];
      for (const std::size_t a : {i - 2, i - 1, i + 1, i + 2}) {
        double share = 1;
        for (const std::size_t b : {i - 2, i - 1, i + 1, i + 2}) {
          if (b != a) share *= std::log(w[i] / w[b]) / std::log(w[a] / w[b]);
        }
        off -= share * data.response[a * E.size() + entry];
      }
      distances.push_back(lti::magnitude(off));
    }
    E[entry] = kScatterRadius * median(std::move(distances));
  }
  return E;
}

void check_sizes(const FrequencyData& data, Measurement measured, const lti::Model& K,
                 const Source& source) {
  const bool is_plant_shaped = measured == Measurement::kPlant || measured == Measurement::kLoad;
  require(data.outputs == K.inputs() && data.inputs == (is_plant_shaped ? K.outputs() : K.inputs()),
          source, "the data is {} by {}, which cannot be the {} under a controller of {} by {}",
          data.outputs, data.inputs, to_string(measured), K.outputs(), K.inputs());
  require(is_plant_shaped || K.outputs() <= K.inputs(), source,
          "the {} does not tell apart {} controls that act on {} measurement{}; measure the load "
          "response, with an injection at each control",
          to_string(measured), K.outputs(), K.inputs(), K.inputs() == 1 ? "" : "s");
}

struct Sample {
  double w = 0;
  CMatrix G, error;
};

/// Where the loop gain is very high or low, T or S is within its noise of 1 and tells nothing.
void cut_noisy_ends(std::vector<Sample>& samples, bool has_discs, std::vector<std::string>& notes) {
  const auto is_clear = [](const Sample& sample) {
    return error_share(sample.G, sample.error) < kEndShare;
  };
  const auto in_a_row = [&](auto first, auto last) {
    return std::search_n(first, last, kClearInARow, true,
                         [&](const Sample& sample, bool) { return is_clear(sample); });
  };
  const std::size_t all = samples.size();
  if (in_a_row(samples.begin(), samples.end()) == samples.end()) return;
  samples.erase(samples.begin(), in_a_row(samples.begin(), samples.end()));
  // Discs still bound the gain where the response is lost.
  if (!has_discs) samples.erase(in_a_row(samples.rbegin(), samples.rend()).base(), samples.end());
  if (samples.size() == all) return;
  notes.push_back(fmt::format(
      "{} samples outside {:.4g} to {:.4g} Hz are left out, since the plant is lost there in the "
      "noise of the measured loop",
      all - samples.size(), samples.front().w / (2 * lti::kPi), samples.back().w / (2 * lti::kPi)));
}

}  // namespace

lti::Model old_controller(const Plant& plant, double T) {
  const ExpressionMatrix& rows = plant.measured_with;
  const auto outputs = static_cast<int>(rows.size());
  const int inputs = rows.empty() ? 0 : static_cast<int>(rows.front().size());
  require(inputs > 0 && has_shape(rows, outputs, inputs), plant.source.at("measured_with"),
          "measured_with must be an expression, or rows of them of one length");
  std::vector<lti::Rational> entries;
  for (const auto& row : rows) {
    for (const Expression& entry : row) {
      entries.push_back(controller_rational({entry, lti::Grammar::kSystem}, T));
    }
  }
  return lti::Model::from_entries(outputs, inputs, std::move(entries), T);
}

FrequencyData as_plant_data(FrequencyData data, const Plant& plant, double T) {
  const Measurement measured = plant.measured.value_or(Measurement::kPlant);
  if (measured == Measurement::kPlant && plant.measured_with.empty()) return data;
  require(!plant.measured_with.empty(), plant.source.at("measured"),
          "data of the {} needs measured_with (--measured-with): the controller that was in place",
          to_string(measured));
  const lti::Model K = old_controller(plant, T);
  check_sizes(data, measured, K, plant.source.at("measured_with"));
  if (measured == Measurement::kPlant) return data;

  const std::vector<double> radii = error_radii(data, plant.source);
  std::vector<Sample> samples;
  for (std::size_t k = 0; k < data.frequency_rad_s.size(); ++k) {
    const double w = data.frequency_rad_s[k];
    const Conversion conversion =
        convert(measured, sample_at(data, k), K.response(Point::at_frequency(w, T)));
    const CMatrix error =
        carried(conversion, radii.empty() ? scatter_at(data, k)
                                          : radii_at(radii, k, data.outputs, data.inputs));
    if (std::isfinite(conversion.G.squared_norm() + error.squared_norm())) {
      samples.push_back({w, conversion.G, error});
    }
  }
  require(2 * samples.size() > data.frequency_rad_s.size(), plant.source.at("measured_with"),
          "the plant cannot be recovered from the {}, since the controller or the data is singular",
          to_string(measured));

  FrequencyData converted{
      .outputs = K.inputs(), .inputs = K.outputs(), .notes = std::move(data.notes)};
  converted.notes.push_back(fmt::format(
      "the data is of the {} under the controller of `measured_with`, and the plant is computed "
      "from it; whatever that controller leaves out, such as a filter or a delay, counts as plant",
      to_string(measured)));
  if (measured != Measurement::kLoop) cut_noisy_ends(samples, !radii.empty(), converted.notes);
  for (const Sample& sample : samples) {
    converted.frequency_rad_s.push_back(sample.w);
    for (int i = 0; i < sample.G.size(); ++i) {
      converted.response.push_back(sample.G[i]);
      if (!radii.empty()) converted.error_radius.push_back(sample.error[i].real());
    }
  }
  return converted;
}

}  // namespace loopwright::internal
