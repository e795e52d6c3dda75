#pragma once

#include <string>
#include <vector>

#include "loopwright/diagram.hpp"
#include "lti/network.hpp"

namespace loopwright::internal {

/// One term of a signed sum such as "r - y".
struct NamedTerm {
  std::string name;
  double sign = 1;
};
/// Throws `InputError`, whose cause starts with `owner`, such as "block 'inner': input".
std::vector<NamedTerm> parse_sum(const std::string& text, const Source& source,
                                 const std::string& owner);
/// A letter or _, then letters, digits and _.
bool is_identifier(const std::string& text);

/// The names of a plant's signals.
struct PlantSignals {
  std::vector<std::string> inputs, outputs;
  Source source;

  /// Fills empty lists with "u" and "y", numbered from 1 if there are several. Throws `InputError`
  /// for a list of the wrong length.
  void complete(int input_count, int output_count);
};

/// Which signal goes where, apart from what the blocks do.
class Wiring {
 public:
  struct Term {
    int signal = 0;
    double sign = 1;

    bool operator==(const Term&) const = default;
  };
  using Sum = std::vector<Term>;

  static constexpr int kExternal = -1;
  static constexpr int kPlant = -2;
  struct Signal {
    std::string name;
    int driver = kExternal;  ///< A block's index, or one of the two constants.
    bool open = false;       ///< Its readers get nothing from its driver.
  };

  struct Ports {
    std::string name;
    std::vector<Sum> inputs;
    std::vector<int> outputs;
    /// The block is [F K], with F for the terms that are added and K for those subtracted.
    bool two_paths = false;
    std::vector<bool> zeros;  ///< See `Network::Part`.
  };

  /// `mentioned` holds the names and sums that goals and margins use: those signals are not taken
  /// for slips of the pen. Throws `InputError` with the block and its line.
  Wiring(const std::vector<Block>& blocks, const PlantSignals& plant,
         const std::vector<std::string>& mentioned);

  [[nodiscard]] const std::vector<Signal>& signals() const { return signals_; }
  [[nodiscard]] const std::vector<Ports>& blocks() const { return blocks_; }
  [[nodiscard]] const std::vector<int>& plant_inputs() const { return plant_inputs_; }
  [[nodiscard]] const std::vector<int>& plant_outputs() const { return plant_outputs_; }
  /// The external signals that are not inputs of the plant, in the order of the plant's outputs
  /// that they are compared with.
  [[nodiscard]] std::vector<int> references() const;
  /// For each of the plant's outputs, the reference that it is compared with, perhaps through
  /// filters on either; or `kExternal` if there is none.
  [[nodiscard]] std::vector<int> output_references() const;
  /// The plant's inputs that a block drives, then its outputs that a block reads; none that is
  /// open. These are where margins are quoted.
  [[nodiscard]] std::vector<std::string> loop_signals() const;
  /// One block, from r - y to u for every channel in the plant's order, with nothing open.
  [[nodiscard]] bool is_single_loop() const;

  /// Both throw `InputError` with the nearest name. `key` is what the user wrote it under.
  [[nodiscard]] int find(const std::string& name, const Source& source,
                         const std::string& key) const;
  [[nodiscard]] Sum find_sum(const std::string& text, const Source& source,
                             const std::string& key) const;

  /// The same with these signals cut. Throws `InputError`, also for a signal that nothing drives.
  [[nodiscard]] Wiring opened(const std::vector<std::string>& names, const Source& source) const;
  [[nodiscard]] bool is_open() const;

  void set_shape(std::size_t block, bool two_paths, std::vector<bool> zeros);

  /// The blocks as parts, then the plant if asked for; without inputs or outputs. Signal k has the
  /// node `driven(k)`, linked unless it is open to the node `read(k)`. The plant's inputs have
  /// nodes of their own. For each of `taps` the network's outputs get a node with that sum.
  [[nodiscard]] lti::Network network(bool with_plant, const std::vector<Sum>& taps = {}) const;
  static int driven(int signal) { return 2 * signal; }
  static int read(int signal) { return 2 * signal + 1; }

 private:
  int add_signal(const std::string& name);
  void add_plant(const PlantSignals& plant);
  void add_outputs(const Block& block);
  [[nodiscard]] bool is_read(int signal) const;
  [[nodiscard]] std::vector<std::string> names(bool of_driven) const;
  void refuse_loose_ends(const std::vector<Block>& blocks, const std::vector<bool>& named) const;

  std::vector<Signal> signals_;
  std::vector<Ports> blocks_;
  std::vector<int> plant_inputs_, plant_outputs_;
};

}  // namespace loopwright::internal
