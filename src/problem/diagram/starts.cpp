#include "problem/diagram/starts.hpp"

#include <algorithm>

namespace loopwright::internal {
namespace {

/// A loop of the right sign lags by about this many radians at its crossover, give or take 90
/// degrees.
constexpr double kUsualLag = 1.2;

bool is_filter(const Structure& block) {
  const ControllerType type = block.description().type;
  return type == ControllerType::kNotch || type == ControllerType::kLowpass;
}

/// True if a block acts on an error or a measurement, as a controller does and a decoupler does
/// not.
bool acts_on_error(const Wiring& wiring, std::size_t block) {
  return std::ranges::any_of(wiring.blocks()[block].inputs, [&](const Wiring::Sum& sum) {
    return sum.size() > 1 || wiring.signals()[sum[0].signal].driver == Wiring::kPlant;
  });
}

}  // namespace

/// One guess in the making.
class DiagramStarts::Draft {
 public:
  Draft(const DiagramStarts& starts, const Scenario& plant, const BlockShaper& shape,
        double crossover, Random& random)
      : diagram_(starts.diagram_),
        plant_(&plant),
        shape_(&shape),
        random_(&random),
        theta_(diagram_->draw(crossover, 1, random)) {
    for (const Tunable& tunable : starts.tunables_) unset_.push_back(&tunable);
  }

  /// Closes the loops that one more block would close. False if there are none.
  bool close_loops(double crossover, bool is_first) {
    std::vector<const Tunable*> ready = unset_;
    std::erase_if(ready, [&](const Tunable* each) {
      return !(loop_plant(*each, crossover, false).squared_norm() > 0);
    });
    for (std::size_t k = 0; k < ready.size(); ++k) {
      std::swap(ready[k], ready[k + random_->index(ready.size() - k)]);
      const double w = k == 0 ? crossover : crossover * random_->log_uniform(0.2, 1);
      const bool is_aside = !is_first && !acts_on_error(diagram_->wiring(), ready[k]->block);
      set(*ready[k], shaped(*ready[k], w, false), is_aside && random_->chance(0.7) ? 0.03 : 1);
    }
    return !ready.empty();
  }

  /// Of several blocks in series in a loop, sets the one that is least like its controller.
  bool set_one_in_series(double crossover) {
    const auto rank = [&](const Tunable* each) {
      return std::tuple(!each->is_in_loop, !is_filter(structure(*each)),
                        structure(*each).description().type == ControllerType::kPid,
                        acts_on_error(diagram_->wiring(), each->block));
    };
    if (unset_.empty()) return false;
    const Tunable& first = **std::ranges::min_element(unset_, {}, rank);
    if (!first.is_in_loop) return false;
    const Structure& block = structure(first);
    // A matrix has to undo the plant's coupling; a scalar is a filter, to start out of the way.
    set(first, block.context().inputs * block.context().outputs > 1
                   ? shaped(first, crossover, true)
                   : block.draw(crossover * random_->log_uniform(1, 10), 1, *random_));
    return true;
  }

  /// Each block outside the loops gets about the gain with which it matches the other paths from
  /// the external signals to the plant's outputs, or passes them on whole if there is none.
  void set_feedforward(double w) {
    while (!unset_.empty()) {
      const Tunable& next = *unset_.front();
      const CMatrix P = surroundings(next, w, true);
      const int outputs = structure(next).context().outputs;
      const int inputs = P.rows() - plant_->outputs();
      const auto size = [&](bool to_plant, bool from_outside) {
        return lti::norm(P.block(to_plant ? inputs : 0, from_outside ? outputs : 0,
                                 to_plant ? plant_->outputs() : inputs,
                                 from_outside ? P.cols() - outputs : outputs));
      };
      const double beside = size(true, true);
      const double gain = (beside > 0 ? 0.3 * beside : 1) / (size(true, false) * size(false, true));
      set(next, structure(next).draw(w * random_->log_uniform(1, 10),
                                     std::isnormal(gain) ? gain : 1, *random_));
    }
  }

  [[nodiscard]] const Values& theta() const { return theta_; }

 private:
  [[nodiscard]] const Structure& structure(const Tunable& tunable) const {
    return *diagram_->members()[tunable.block].structure();
  }

  [[nodiscard]] Point point(double w) const {
    return Point::at_frequency(w, diagram_->context().sample_time);
  }

  /// The blocks that are not yet set are zero, or with `through` pass their inputs on.
  [[nodiscard]] CMatrix surroundings(const Tunable& tunable, double w, bool through) const {
    CMatrix entries = diagram_->response(theta_, point(w)).blocks;
    int first = 0;
    for (std::size_t b = 0; b < diagram_->members().size(); ++b) {
      const DiagramMember& member = diagram_->members()[b];
      const auto cols = static_cast<int>(member.block().inputs.size());
      const int width = member.two_paths() ? 2 * cols : cols;
      if (std::ranges::count(unset_, b, &Tunable::block) > 0) {
        for (int k = 0; k < member.entries(); ++k) {
          entries[first + k] = through && k / width == k % cols ? 1 : 0;
        }
      }
      first += member.entries();
    }
    return tunable.surroundings.value(entries, plant_->response(point(w)));
  }

  /// The plant of a block's own loop, u = -K y. A reference path counts as K does.
  [[nodiscard]] CMatrix loop_plant(const Tunable& tunable, double w, bool through) const {
    const BlockContext& size = structure(tunable).context();
    const CMatrix P = surroundings(tunable, w, through);
    CMatrix G = P.block(0, 0, size.inputs, size.outputs);
    if (diagram_->members()[tunable.block].two_paths()) {
      G += P.block(size.inputs, 0, size.inputs, size.outputs);
    }
    return -1.0 * G;
  }

  /// The shaper draws the sign. With several loops too few guesses would have them all right.
  [[nodiscard]] Values shaped(const Tunable& tunable, double w, bool through) const {
    const CMatrix G = loop_plant(tunable, w, through);
    Values own;
    for (int tries = 0; tries < 4; ++tries) {
      own = (*shape_)(structure(tunable), G, w);
      const CMatrix L = G * structure(tunable).response(own, point(w)).K;
      Complex trace = 0;
      for (int k = 0; k < L.rows(); ++k) trace += L(k, k);
      if ((trace * std::polar(1.0, kUsualLag)).real() > 0) break;
    }
    return own;
  }

  void set(const Tunable& tunable, const Values& own, double gain = 1) {
    const std::vector<std::size_t>& indices = diagram_->members()[tunable.block].indices;
    for (const std::size_t k : diagram_->tuned_in(tunable.block)) {
      theta_[k] = own[std::ranges::find(indices, k) - indices.begin()] *
                  (diagram_->parameters()[k].linear ? gain : 1);
    }
    diagram_->clamp(theta_);
    std::erase(unset_, &tunable);
  }

  const Diagram* diagram_;
  const Scenario* plant_;
  const BlockShaper* shape_;
  Random* random_;
  Values theta_;
  std::vector<const Tunable*> unset_;
};

DiagramStarts::DiagramStarts(const Diagram& diagram) : diagram_(&diagram) {
  const Wiring& wiring = diagram.wiring();
  for (std::size_t b = 0; b < diagram.members().size(); ++b) {
    if (diagram.tuned_in(b).empty()) continue;
    lti::Network network = wiring.network(true);
    const bool is_in_loop = network.is_in_loop(b);
    network.parts[b].counts = false;
    network.inputs = network.parts[b].outputs;
    network.outputs = network.parts[b].inputs;
    const std::vector<bool> feeds = network.reach(network.outputs, true);
    for (int k = 0; k < std::ssize(wiring.signals()); ++k) {
      if (wiring.signals()[k].driver != Wiring::kExternal || !feeds[Wiring::read(k)]) continue;
      network.inputs.push_back(Wiring::read(k));
    }
    for (const int k : wiring.plant_outputs()) network.outputs.push_back(Wiring::read(k));
    tunables_.push_back({b, is_in_loop, lti::Reduction::transfer(network)});
  }
}

Values DiagramStarts::guess(const Scenario& plant, double crossover, const BlockShaper& shape,
                            Random& random) const {
  Draft draft(*this, plant, shape, crossover, random);
  double last = crossover;
  for (bool is_first = true;;) {
    if (draft.close_loops(crossover, is_first)) {
      is_first = false;
      last = std::exchange(crossover, crossover / random.log_uniform(1.5, 10));
    } else if (!draft.set_one_in_series(crossover)) {
      break;
    }
  }
  draft.set_feedforward(last / 3);
  return draft.theta();
}

}  // namespace loopwright::internal
