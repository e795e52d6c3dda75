#pragma once

#include "base/require.hpp"
#include "problem/blocks/forms.hpp"

namespace loopwright::internal {

/// A matrix of scalar forms. A type's constructor gives each entry its form, then calls `finish`.
class Entrywise : public Structure {
 public:
  [[nodiscard]] Candidate realise(ValuesView theta) const override;

 protected:
  struct Entry {
    int row = 0;
    int col = 0;
    std::unique_ptr<Form> form;
  };

  /// Places the entries of the description's pattern.
  Entrywise(const ControllerStructure& description, const BlockContext& context);
  /// Applies the user's settings, and refuses forms that are improper or not causal.
  void finish();
  /// The first of those two. See `apply_settings`.
  void apply_all_settings(const std::string& derived);

  int add(const std::string& family, bool linear, const Entry& entry);
  /// A positive parameter with these default bounds: of one entry, or else of all.
  int add_positive(const std::string& family, Band bounds, const Entry* entry = nullptr);
  /// The same for a frequency, which must stay below the Nyquist frequency.
  int add_corner(const std::string& family, const Entry* entry);
  /// Frequency, depth and width, with `prefix` before their names. Returns the first's index.
  int add_notch(const std::string& prefix, const Entry* entry = nullptr);
  /// One form an entry, times the factor. `filter` is for forms with an ideal derivative.
  [[nodiscard]] lti::Model model_of(const std::vector<Entry>& entries, ValuesView theta,
                                    double filter = 0) const;
  [[nodiscard]] Source at(const std::string& key) const { return description().source.at(key); }
  template <typename T>
  void require_controller_shape(const std::vector<std::vector<T>>& table,
                                const std::string& key) const {
    require(has_shape(table, rows_, cols_), at(key),
            "{} must have {} rows of {}: the plant's inputs by its outputs", key, rows_, cols_);
  }

  [[nodiscard]] ControllerSample bare_response(ValuesView theta, const Point& at) const override;
  void bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                      std::span<Complex> out) const override;
  void draw_into(Values& theta, double w, double gain, Random& random) const override;
  void describe_into(ValuesView theta, Controller& controller) const override;

  int rows_;
  int cols_;
  std::vector<Entry> entries_;

 private:
  std::vector<int> positive_, corners_;
};

}  // namespace loopwright::internal
