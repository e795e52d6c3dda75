#include "problem/integral.hpp"

#include <algorithm>

namespace loopwright::internal {
namespace {

IntegralAction probe(const std::function<CMatrix(const Point&)>& K, double leak,
                     const Setup& setup) {
  const double T = setup.sample_time;
  const double distance = std::max(1e-9 * setup.band.from, 1e-6 * leak);
  const auto near_pole = [&](double offset) {
    const Complex s(-leak, offset);
    return Point::at_x(s / (1.0 - 0.5 * T * s), T);
  };
  const double slope =
      std::log2(lti::norm(K(near_pole(distance))) / lti::norm(K(near_pole(2 * distance))));
  const int order = std::isfinite(slope) ? std::max(0, static_cast<int>(std::lround(slope))) : 0;
  return {order, near_pole(distance), std::pow(Complex(0, distance), order)};
}

}  // namespace

IntegralAction integral_action(const Structure& structure, const Setup& setup) {
  Random random(0);
  const Values theta = structure.draw(setup.band.centre(), 1, random);
  const ControllerStructure& description = structure.description();
  return probe([&](const Point& at) { return structure.response(theta, at).K; },
               description.type == ControllerType::kPid ? description.leak : 0, setup);
}

IntegralAction integral_action(const lti::Model& K, const Setup& setup) {
  const auto response = [&](const Point& at) { return K.response(at); };
  const IntegralAction leaky = probe(response, setup.leak, setup);
  return leaky.order > 0 || setup.leak == 0 ? leaky : probe(response, 0, setup);
}

}  // namespace loopwright::internal
