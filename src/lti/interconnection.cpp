#include "lti/interconnection.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "loopwright/error.hpp"
#include "lti/cascade.hpp"
#include "lti/realisation.hpp"
#include "lti/system.hpp"

namespace loopwright::lti {

struct Interconnection::Plan {
  Network network;
  Reduction transfer, loop_gains;
  /// From the inputs and what is added to the parts' outputs, to the outputs and the parts' inputs.
  Reduction ports;
};

namespace {

/// A return difference under this is rounding error.
constexpr double kSingularLoop = 1e-14;
/// Follows a delay over two turns, which takes in the sharp poles of a loop that rolls off.
constexpr int kFeaturePadeOrder = 8;
/// Stands for no bound at all. It is finite, so that it may be multiplied by zero.
constexpr double kNoBound = 1e30;

/// Holds a response whatever the phases of its delays.
struct Disc {
  Complex centre;
  double radius = 0;

  explicit Disc(Complex at = 0, double size = 0) : centre(at), radius(size) {}
  [[nodiscard]] double reach() const { return magnitude(centre) + radius; }

  friend Disc operator*(const Disc& a, const Disc& b) {
    return Disc(a.centre * b.centre, a.reach() * b.radius + a.radius * magnitude(b.centre));
  }
  friend Disc combine(double p, const Disc& a, double q, const Disc& b) {
    return Disc(p * a.centre + q * b.centre, std::abs(p) * a.radius + std::abs(q) * b.radius);
  }
  friend Disc closed(double p, const Disc& a) {
    const Complex centre = 1.0 - p * a.centre;
    const double radius = std::abs(p) * a.radius;
    const double room = std::norm(centre) - radius * radius;
    return room > 0 ? Disc(std::conj(centre) / room, radius / room) : Disc(0, kNoBound);
  }
};

/// A response at x = infinity: a gain for each delay, which is kept even if it is zero.
struct Echoes {
  std::map<double, double> gains;

  Echoes() = default;
  explicit Echoes(double gain) : gains{{0.0, gain}} {}
  [[nodiscard]] double direct() const { return gains.contains(0) ? gains.at(0) : 0; }

  friend Echoes operator*(const Echoes& a, const Echoes& b) {
    Echoes c;
    for (const auto& [first, x] : a.gains) {
      for (const auto& [second, y] : b.gains) c.gains[first + second] += x * y;
    }
    return c;
  }
  friend Echoes combine(double p, const Echoes& a, double q, const Echoes& b) {
    Echoes c;
    for (const auto& [delay, gain] : a.gains) c.gains[delay] += p * gain;
    if (q == 0) return c;
    for (const auto& [delay, gain] : b.gains) c.gains[delay] += q * gain;
    return c;
  }
  /// Only a sampled loop may pass delayed parts straight through. Those echo for ever, and are left
  /// out: no frequency lies beyond the Nyquist frequency for them to matter at.
  friend Echoes closed(double p, const Echoes& a) { return Echoes(1 / (1 - p * a.direct())); }
};

class NetworkSystem final : public System, public InnerLoop {
 public:
  NetworkSystem(std::shared_ptr<const Interconnection::Plan> plan, std::vector<Model> parts)
      : plan_(std::move(plan)), parts_(std::move(parts)) {
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      part_delays_.push_back(parts_[k].longest_delay());
      if (!plan_->network.parts[k].counts) continue;
      counted_.push_back(&parts_[k]);
      poles_.insert(poles_.end(), parts_[k].poles().begin(), parts_[k].poles().end());
    }
    find_feedthrough();
  }

  CMatrix response(const Point& at, const Window& window) const override {
    return crop(plan_->transfer.value(entries_of(parts_, at)), window);
  }

  Series response(const Points& at, const Window& window) const override {
    return crop(plan_->transfer.value(entries_of(parts_, at)), window);
  }

  CMatrix envelope(const Point& at, const Window& window) const override {
    return crop(bounds(plan_->transfer, at), window);
  }

  std::vector<Model::Feedthrough> feedthrough(const Window& window) const override {
    std::vector<Model::Feedthrough> parts;
    for (const auto& [delay, D] : feedthrough_) parts.push_back({delay, crop(D, window)});
    return parts;
  }

  const std::vector<Complex>& poles() const override { return poles_; }

  std::vector<Complex> features() const override {
    std::call_once(features_once_, [this] {
      for (const Model* part : counted_) {
        for (const Complex feature : part->features()) features_.push_back(feature);
      }
      if (inner_loop() != nullptr) add_inner_poles();
    });
    return features_;
  }

  std::vector<double> delays() const override {
    std::vector<double> delays;
    for (const Model* part : counted_) {
      for (const double delay : part->system().delays()) delays.push_back(delay);
    }
    return delays;
  }

  Realisation realise(int pade_order) const override;

  const InnerLoop* inner_loop() const override {
    return plan_->loop_gains.rows() > 0 ? this : nullptr;
  }

  CMatrix gains(const Point& at) const override {
    const CMatrix column = plan_->loop_gains.value(entries_of(parts_, at));
    CMatrix L(column.size(), column.size());
    for (int k = 0; k < column.size(); ++k) L(k, k) = column[k];
    return L;
  }

  Series return_difference(const Points& at) const override {
    const Series column = plan_->loop_gains.value(entries_of(parts_, at));
    Series product = Series::constant(CMatrix(1.0), at.size());
    for (int k = 0; k < column.size(); ++k) product.scale(column.block(k, 0, 1, 1).add_identity());
    return product;
  }

  double bound(const Point& at) const override {
    const CMatrix sizes = bounds(plan_->loop_gains, at);
    double largest = 0;
    for (int k = 0; k < sizes.size(); ++k) {
      if (!(sizes[k].real() <= largest)) largest = std::fmin(sizes[k].real(), kNoBound);
    }
    return largest;
  }

  [[nodiscard]] bool loops_roll_off() const { return loops_roll_off_; }

 private:
  template <class Value>
  static Value crop(Value whole, const Window& window) {
    if (window.rows * window.cols == whole.size()) return whole;
    return whole.block(window.row, window.col, window.rows, window.cols);
  }

  [[nodiscard]] CMatrix bounds(const Reduction& reduction, const Point& at) const {
    std::vector<Disc> entries;
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const bool is_delayed = part_delays_[k] > 0;
      const CMatrix value = is_delayed ? parts_[k].envelope(at) : parts_[k].response(at);
      for (int i = 0; i < value.size(); ++i) {
        entries.push_back(is_delayed ? Disc(0, value[i].real()) : Disc(value[i]));
      }
    }
    const auto discs = reduction.evaluate<Disc>([&](int k) { return entries[k]; });
    CMatrix sizes(reduction.rows(), reduction.cols());
    for (int k = 0; k < sizes.size(); ++k) sizes[k] = discs[k].reach();
    return sizes;
  }

  void find_feedthrough() {
    std::vector<Echoes> entries;
    for (const Model& part : parts_) {
      const std::size_t first = entries.size();
      entries.resize(first + static_cast<std::size_t>(part.outputs()) * part.inputs());
      for (const auto& [delay, D] : part.feedthrough()) {
        for (int k = 0; k < D.size(); ++k) entries[first + k].gains[delay] = D[k].real();
      }
    }
    const auto entry = [&](int k) { return entries[k]; };
    for (const Echoes& loop : plan_->loop_gains.evaluate<Echoes>(entry)) {
      if (!(std::abs(1 + loop.direct()) > kSingularLoop)) {
        throw InputError("an algebraic loop has no solution: the gain straight round it is 1");
      }
      for (const auto& [delay, gain] : loop.gains) loops_roll_off_ &= gain == 0;
    }
    const CMatrix zero(plan_->transfer.rows(), plan_->transfer.cols());
    const auto echoes = plan_->transfer.evaluate<Echoes>(entry);
    for (int k = 0; k < zero.size(); ++k) {
      for (const auto& [delay, gain] : echoes[k].gains) {
        feedthrough_.try_emplace(delay, zero).first->second[k] = gain;
      }
    }
    if (inner_loop() == nullptr) return;
    // The longest delay of any term of det(I - M), or of a minor.
    double total = 0;
    for (const Model* part : counted_) {
      total += part->longest_delay() * std::min(part->inputs(), part->outputs());
    }
    for (const double delay : {0.0, total}) feedthrough_.try_emplace(delay, zero);
  }

  /// Where the inner loop resonates, as far as Pade's approximation tells.
  void add_inner_poles() const {
    const std::vector<Complex> modes = eigenvalues(realise(kFeaturePadeOrder).A);
    const double slowest = 1e-6 / feedthrough_.rbegin()->first;  // Below is a rounded integrator.
    for (const Complex mode : modes) {
      if (magnitude(mode) < slowest) continue;
      features_.push_back(Point::at_x(mode, parts_.front().sample_time()).s);
    }
  }

  std::shared_ptr<const Interconnection::Plan> plan_;
  std::vector<Model> parts_;
  std::vector<double> part_delays_;
  std::vector<const Model*> counted_;
  std::vector<Complex> poles_;
  std::map<double, CMatrix> feedthrough_;
  bool loops_roll_off_ = true;
  mutable std::once_flag features_once_;
  mutable std::vector<Complex> features_;
};

Realisation NetworkSystem::realise(int pade_order) const {
  const int rows = plan_->transfer.rows();
  const int cols = plan_->transfer.cols();
  const int part_inputs = plan_->ports.rows() - rows;
  const int part_outputs = plan_->ports.cols() - cols;
  std::vector<Placed> placed;
  std::vector<Complex> direct;
  int row = 0;
  int col = 0;
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const Model& part = parts_[k];
    MatrixXd D = MatrixXd::Zero(part.outputs(), part.inputs());
    if (plan_->network.parts[k].counts) {
      D = placed.emplace_back(Placed{part.realise(pade_order), row, col}).system.D;
    }
    for (int i = 0; i < D.size(); ++i) direct.emplace_back(D(i / D.cols(), i % D.cols()));
    row += part.outputs();
    col += part.inputs();
  }
  // Elimination keeps every zero exact, and with them the integrators.
  const CMatrix ports =
      plan_->ports.value(CMatrix(static_cast<int>(direct.size()), 1, direct.data()));
  MatrixXd W(ports.rows(), ports.cols());
  for (int k = 0; k < ports.size(); ++k) W(k / ports.cols(), k % ports.cols()) = ports[k].real();
  const Realisation all = parallel(placed, part_outputs, part_inputs);
  const MatrixXd from_states = MatrixXd(W.rightCols(part_outputs)) * all.C;
  return {all.A + all.B * MatrixXd(from_states.bottomRows(part_inputs)),
          all.B * MatrixXd(W.bottomLeftCorner(part_inputs, cols)), from_states.topRows(rows),
          W.topLeftCorner(rows, cols)};
}

int count_entries(std::span<const Model> parts) {
  int count = 0;
  for (const Model& part : parts) count += part.outputs() * part.inputs();
  return count;
}

}  // namespace

CMatrix entries_of(std::span<const Model> parts, const Point& at) {
  if (parts.empty()) return {};
  CMatrix column(count_entries(parts), 1);
  Complex* next = column.data();
  for (const Model& part : parts) {
    const CMatrix value = part.response(at);
    next = std::copy_n(value.data(), value.size(), next);
  }
  return column;
}

Series entries_of(std::span<const Model> parts, const Points& at) {
  if (parts.empty()) return {};
  Series column(count_entries(parts), 1, at.size());
  int first = 0;
  for (const Model& part : parts) {
    const Series values = part.response(at);
    for (std::size_t p = 0; p < column.packs(); ++p) {
      std::copy_n(values.pack(p), values.size(), column.pack(p) + first);
    }
    first += values.size();
  }
  return column;
}

Interconnection::Interconnection(Network network) {
  Network ports = network;
  for (const Network::Part& part : network.parts) {
    ports.inputs.insert(ports.inputs.end(), part.outputs.begin(), part.outputs.end());
    ports.outputs.insert(ports.outputs.end(), part.inputs.begin(), part.inputs.end());
  }
  plan_ = std::make_shared<const Plan>(Plan{network, Reduction::transfer(network),
                                            Reduction::loop_gains(network),
                                            Reduction::transfer(ports)});
}

const Network& Interconnection::network() const { return plan_->network; }

const Reduction& Interconnection::transfer() const { return plan_->transfer; }

Model Interconnection::connect(std::vector<Model> parts) const {
  const double T = parts.front().sample_time();
  auto system = std::make_shared<const NetworkSystem>(plan_, std::move(parts));
  Model model = Model::from_system(system, transfer().rows(), transfer().cols(), T);
  if (model.inner_loop() == nullptr) return model;
  if (const Realisation* exact = model.realisation()) return Model::from_realisation(*exact, T);
  if (T == 0 && !system->loops_roll_off()) {
    throw InputError(
        "beside a delay, every loop among the blocks must roll off at high frequency; give one of "
        "the blocks in it more poles than zeros");
  }
  return model;
}

}  // namespace loopwright::lti
