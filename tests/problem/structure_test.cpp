#include "problem/blocks/structure.hpp"

#include <gmock/gmock.h>

#include "problem/given.hpp"
#include "problem/integral.hpp"
#include "support/problems.hpp"
#include "support/scratch.hpp"

namespace loopwright::internal {
namespace {

using namespace test;  // NOLINT(google-build-using-namespace)

std::vector<ControllerStructure> every_type(bool siso, double T) {
  ControllerStructure leaky = pid("pid");
  leaky.leak = 0.1;
  leaky.factor = "9/(s^2 + 4*s + 9)";
  ControllerStructure basis = of_type(ControllerType::kBasis);
  basis.functions = {"1", "1/s", "s/(s + 4)"};
  ControllerStructure laguerre = of_type(ControllerType::kBasis);
  laguerre.laguerre = Laguerre{5, 0.8};
  ControllerStructure state_space = of_type(ControllerType::kStateSpace, 3);
  state_space.factor = "(s + 1)/s";
  ControllerStructure written = of_type(ControllerType::kExpression);
  written.tf = siso ? scalar("k*(1 + wi/s)*(s^2 + 2*a*wn*s + wn^2)/(s + wn)^2")
                    : ExpressionMatrix{{"k/(s + a)", "b"}, {"0", "k*(s + b)/s"}};
  std::vector<ControllerStructure> all{leaky,
                                       pid("pi"),
                                       of_type(ControllerType::kGain),
                                       basis,
                                       laguerre,
                                       state_space,
                                       written,
                                       of_type(ControllerType::kTransferFunction, 3, 1)};
  ControllerStructure industrial = pid("pid");
  industrial.n = 3;
  industrial.setpoint_weights = true;
  industrial.notches = 2;
  ControllerStructure second_order = of_type(ControllerType::kLowpass, 2);
  all.insert(all.end(), {industrial, second_order, of_type(ControllerType::kLowpass, 1),
                         of_type(ControllerType::kNotch), of_type(ControllerType::kLead)});
  if (siso && T > 0) {
    ControllerStructure rst = of_type(ControllerType::kRst);
    rst.r = {1, -1.3, 0.3};
    rst.s_terms = 4;
    rst.t_terms = 2;
    rst.factor = "0.5/(z - 0.5)";
    all.push_back(rst);
  }
  return all;
}

template <typename Check>
void for_each_structure(const Check& check) {
  Random random(3);
  for (const bool siso : {true, false}) {
    for (const double T : {0.0, 0.1}) {
      Problem problem =
          problem_of(siso ? scalar("1/(s + 1)") : coupled_plant(), {}, {goal_on(Map::kTer)});
      problem.sample_time = T;
      const Setup setup = make_setup(problem);
      for (const ControllerStructure& description : every_type(siso, T)) {
        SCOPED_TRACE(testing::Message() << "type " << static_cast<int>(description.type)
                                        << ", siso " << siso << ", T " << T);
        const auto structure = make_structure(description, setup);
        check(setup, *structure, structure->draw(1, 1, random), random);
      }
    }
  }
}

double distance(const CMatrix& a, const CMatrix& b) { return lti::norm(a - b) / lti::norm(a); }

TEST(Structure, DerivativesMatchDifferences) {
  for_each_structure([](const internal::Setup& setup, const Structure& structure,
                        const Values& theta, Random& random) {
    const Point at = setup.point(1.7);
    ControllerSample weights = structure.response(theta, at);
    for (CMatrix* part : {&weights.K, &weights.F}) {
      for (int k = 0; k < part->size(); ++k) (*part)[k] = {random.normal(), random.normal()};
    }
    const auto sum = [&](std::size_t index, double step) {
      Values moved = theta;
      moved[index] += step;
      const ControllerSample sample = structure.response(moved, at);
      Complex total = 0;
      for (int k = 0; k < sample.K.size(); ++k) total += weights.K[k] * sample.K[k];
      for (int k = 0; k < sample.F.size(); ++k) total += weights.F[k] * sample.F[k];
      return total;
    };
    std::vector<Complex> gradient(theta.size());
    structure.pull_back(theta, at, weights, gradient);
    for (std::size_t k = 0; k < theta.size(); ++k) {
      const Complex difference = (sum(k, 1e-6) - sum(k, -1e-6)) / 2e-6;
      EXPECT_LT(std::abs(gradient[k] - difference), 1e-6 * (1 + std::abs(difference))) << k;
    }
  });
}

TEST(Structure, ReportedMatricesAndTextHaveTheTunedResponse) {
  for_each_structure([](const internal::Setup& setup, const Structure& structure,
                        const Values& theta, Random&) {
    const Controller reported = structure.describe(theta);
    ExpressionMatrix text;
    for (const auto& row : reported.tf) text.emplace_back(row.begin(), row.end());
    for (const double w : {0.01, 1.3, 25.0}) {
      const Point at = setup.point(w);
      const ControllerSample tuned = structure.response(theta, at);
      const ControllerSample read = to_candidate(reported, setup).sample(at);
      EXPECT_LT(distance(tuned.K, read.K), 1e-8);
      if (tuned.F.size() > 0) {
        EXPECT_LT(distance(tuned.F, read.F), 1e-8);
      }
      if (text.empty()) continue;
      EXPECT_LT(distance(tuned.K, to_candidate(controller_from(text, setup), setup).K.response(at)),
                1e-7);
    }
  });
}

TEST(Structure, GrowingTheOrderKeepsTheResponse) {
  for_each_structure(
      [](const internal::Setup& setup, const Structure& structure, const Values&, Random& random) {
        if (structure.free_order() == 0) return;
        const auto lower = structure.truncated(1);
        const Values small = lower->draw(1, 1, random);
        const Values grown = structure.extend(
            *lower, small,
            [&](int degree) { return random_stable_polynomial(degree, 1, 3, random); }, random);
        const Point at = setup.point(0.8);
        EXPECT_LT(distance(lower->response(small, at).K, structure.response(grown, at).K), 1e-12);
      });
}

TEST(Structure, IntegralGainIsKiEvenWithALeakOrSampling) {
  for (const double T : {0.0, 0.01}) {
    for (const double leak : {0.0, 0.3}) {
      Problem problem = problem_of(scalar("1/(s + 1)"), pid("pi"));
      problem.sample_time = T;
      problem.controller->leak = leak;
      const internal::Setup setup = make_setup(problem);
      const auto structure = make_structure(*problem.controller, setup);
      Values theta{2, -7, 0};
      theta.resize(structure->size());
      structure->clamp(theta);
      const IntegralAction integral = integral_action(*structure, setup);
      EXPECT_EQ(integral.order, 1);
      EXPECT_NEAR(integral.gain(structure->response(theta, integral.at).K), 7, 1e-7);
    }
  }
}

TEST(Structure, ConstraintGradientsMatchDifferences) {
  const auto structure =
      make_structure(pid("pid"), BlockContext{.band = {0.1, 30}, .maximises = true});
  const Values theta{-2, -0.7, -0.4};
  const std::vector<ParameterConstraint> at = structure->constraints(theta);
  ASSERT_EQ(at.size(), 2U);
  for (std::size_t row = 0; row < at.size(); ++row) {
    EXPECT_LT(at[row].value, 0);
    for (std::size_t k = 0; k < theta.size(); ++k) {
      Values moved = theta;
      moved[k] += 1e-7;
      EXPECT_NEAR(at[row].gradient[k],
                  (structure->constraints(moved)[row].value - at[row].value) / 1e-7, 1e-5);
    }
  }
}

TEST(Structure, StrictlyProperTypesHaveNoFeedthroughAtAnyOrder) {
  const BlockContext context{.outputs = 2, .inputs = 3, .band = {0.1, 10}, .strictly_proper = true};
  Random random(1);
  for (const ControllerType type :
       {ControllerType::kStateSpace, ControllerType::kTransferFunction}) {
    const auto whole = make_structure(of_type(type, 3), context);
    for (const auto& structure : {whole, whole->truncated(0), whole->truncated(2)}) {
      const Values theta = structure->draw(1, 1, random);
      EXPECT_EQ(structure->describe(theta).feedback.D, Matrix(2, std::vector<double>(3)));
      EXPECT_GT(lti::norm(structure->response(theta, Point::at_frequency(1, 0)).K), 0);
    }
  }
}

TEST(Structure, RefusesWhatCannotBeBuilt) {
  const internal::Setup setup = make_setup(problem_of(scalar("1/(s + 1)"), {}));
  const auto cause = [&](const ControllerStructure& description) {
    return refusal_of([&] { make_structure(description, setup); }).cause();
  };
  using testing::HasSubstr;
  EXPECT_THAT(cause(pid("pid", -1)), HasSubstr("0 or more"));
  EXPECT_THAT(cause(of_type(ControllerType::kRst)), HasSubstr("sample_time"));
  EXPECT_THAT(cause(of_type(ControllerType::kTransferFunction, 1, 2)), HasSubstr("integrators"));
  ControllerStructure written = of_type(ControllerType::kExpression);
  written.tf = scalar("kp + kd*s");
  EXPECT_THAT(cause(written), HasSubstr("improper"));
  ControllerStructure set = pid("pi");
  set.parameters["kd"].min = 0;
  EXPECT_THAT(cause(set), HasSubstr("no parameter 'kd'; it has kp, ki"));
  set.parameters = {{"kp", {.fixed = true}}};
  EXPECT_THAT(cause(set), HasSubstr("needs a start"));
}

}  // namespace
}  // namespace loopwright::internal
