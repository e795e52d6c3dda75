#include "problem/blocks/forms.hpp"

#include <fmt/core.h>

namespace loopwright::internal {
namespace {

class GainForm final : public Form {
 public:
  explicit GainForm(int index) : index_(index) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& /*at*/) const override {
    return theta[index_];
  }
  void pull_back(ValuesView /*theta*/, const Point& /*at*/, Complex weight,
                 std::span<Complex> out) const override {
    out[index_] += weight;
  }
  [[nodiscard]] lti::Rational rational(ValuesView theta, double /*T*/) const override {
    return {theta[index_], {}, {}};
  }
  [[nodiscard]] std::string text(ValuesView theta) const override {
    return fmt::format("{}", theta[index_]);
  }
  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double /*w*/, double gain,
            Random& random) const override {
    theta[index_] = gain * random.uniform(0.5, 1);
  }

 private:
  int index_;
};

class ProductForm final : public Form {
 public:
  ProductForm(std::unique_ptr<Form> first, std::unique_ptr<Form> second)
      : first_(std::move(first)), second_(std::move(second)) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    return first_->value(theta, at) * second_->value(theta, at);
  }
  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    first_->pull_back(theta, at, weight * second_->value(theta, at), out);
    second_->pull_back(theta, at, weight * first_->value(theta, at), out);
  }
  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    return first_->rational(theta, T) * second_->rational(theta, T);
  }
  [[nodiscard]] std::string text(ValuesView theta) const override {
    return fmt::format("({})*{}", first_->text(theta), second_->text(theta));
  }
  void draw(Values& theta, const std::vector<ParameterSpec>& specs, double w, double gain,
            Random& random) const override {
    first_->draw(theta, specs, w, gain, random);
    second_->draw(theta, specs, w, 1, random);
  }

 private:
  std::unique_ptr<Form> first_, second_;
};

}  // namespace

std::unique_ptr<Form> gain_form(int index) { return std::make_unique<GainForm>(index); }

std::unique_ptr<Form> product_form(std::unique_ptr<Form> first, std::unique_ptr<Form> second) {
  return std::make_unique<ProductForm>(std::move(first), std::move(second));
}

}  // namespace loopwright::internal
