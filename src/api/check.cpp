#include "api/result.hpp"
#include "loopwright/loopwright.hpp"
#include "methods/session.hpp"
#include "problem/given.hpp"

namespace loopwright {
namespace {

template <typename MakeController>
Result check_with(const Problem& problem, const MakeController& make_controller) {
  internal::Session session(problem.options);
  const internal::Setup setup = internal::prepare(problem);
  Result result = internal::verified_result(setup, make_controller(setup), session);
  result.method = "check";
  result.seconds = session.seconds();
  return result;
}

}  // namespace

Result check(const Problem& problem, const Controller& controller) {
  return check_with(problem, [&](const internal::Setup& setup) {
    return internal::with_all_matrices(controller, setup);
  });
}

Result check(const Problem& problem, const ExpressionMatrix& controller) {
  return check_with(problem, [&](const internal::Setup& setup) {
    return internal::controller_from(controller, setup);
  });
}

std::string version() { return LOOPWRIGHT_VERSION; }

}  // namespace loopwright
