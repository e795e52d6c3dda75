#include "verify/support.hpp"

namespace loopwright::internal::testing {

Plant model_plant(const ExpressionMatrix& rows) { return {.name = "plant", .model = rows}; }

Plant table_plant(const ExpressionMatrix& rows, const std::vector<double>& w, double T) {
  const lti::Model model = lti::Model::from_expressions(rows, 0, T);
  FrequencyData data{.outputs = model.outputs(), .inputs = model.inputs(), .frequency_rad_s = w};
  for (const double frequency : w) {
    const CMatrix G = model.response(Point::at_frequency(frequency, T));
    data.response.insert(data.response.end(), G.data(), G.data() + G.size());
  }
  return {.name = "table", .model = std::move(data)};
}

Goal goal_on(Map map, const std::string& weight) {
  return {.terms = {{map, weight.empty() ? ExpressionMatrix() : scalar(weight)}}};
}

Verification verify_problem(const Problem& problem, const ExpressionMatrix& K, Detail detail) {
  return verify(make_setup(problem), {lti::Model::from_expressions(K, 0, problem.sample_time)},
                detail);
}

PlantResult verify_loop(const Plant& plant, const ExpressionMatrix& K, double T) {
  return verify_problem({.sample_time = T, .plants = {plant}}, K).plants.front().result;
}

Stability stability_of(const Plant& plant, const ExpressionMatrix& K, double T) {
  std::vector<std::string> assumptions;
  return assess_stability(make_plant(plant, T, assumptions), lti::Model::from_expressions(K, 0, T));
}

}  // namespace loopwright::internal::testing
