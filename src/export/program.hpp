#pragma once

#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

/// One sample of a controller as straight-line arithmetic. Every language prints it, and the
/// verifier judges it, so what is verified is what is printed.
namespace loopwright::exporting {

/// A signal, times a named constant unless that name is empty. Under a schedule, the factor may
/// have been computed, and the signal may be a constant.
struct Term {
  std::string constant;
  std::string signal;
  bool negative = false;

  bool operator==(const Term&) const = default;
};
using Sum = std::vector<Term>;

struct Assignment {
  std::string target;
  Sum sum;
  std::string low, high;  ///< Constants that limit the result, or empty.
  std::string comment;    ///< Opens a paragraph.
};

struct State {
  std::string name;
  /// What each sample adds. A pole near z = 1 then costs its coefficients no digits, and an
  /// integrator has no coefficient that rounding could move.
  Sum update;
  bool is_delay = false;     ///< `update` is the next value instead.
  bool compensated = false;  ///< What rounding drops from the sum is carried to the next sample.
};

/// A ring buffer. The signal `name` is what `input` was so many samples ago, at least one.
struct DelayLine {
  std::string name, input;
  int samples = 1;
};

/// The target of a sum whose coefficients follow a schedule, and the state that takes up its jumps.
struct Buffer {
  std::string sum, state;
};

/// "e1" for ("e", 0).
std::string numbered(const std::string& stem, int index);

/// Reads r1, r2, ... and y1, y2, ...; computes v1, v2, ..., which after the limits are u1, u2, ...
struct Program {
  int inputs = 1;
  int outputs = 1;
  double sample_time = 0;
  bool single_precision = false;
  std::vector<std::pair<std::string, double>> constants;
  std::vector<Assignment> body;
  std::vector<State> states;  ///< All are updated together, after `body`.
  std::vector<DelayLine> delays;
  std::optional<int> references;  ///< The length of r, if it is not `inputs`.
  int variables = 0;              ///< It also reads so many operating variables p1, p2, ...
  /// It is one point of a schedule, so its statements must not depend on the constants' values.
  bool varies = false;
  std::vector<Buffer> buffers;
  /// The anti-windup's constants, which need not be exact but must never overshoot between points.
  std::set<std::string> rough;

  /// "kp_1_2", or "kp" where there is only one.
  [[nodiscard]] std::string entry_name(const std::string& stem, int i, int j) const;
  /// To the program's precision. Throws `InputError` if it overflows.
  [[nodiscard]] double rounded(const std::string& name, double value) const;
  /// Defines a constant, so rounded.
  void define(const std::string& name, double value);
  /// Adds value * signal to a sum. Unless it `varies`, 0, 1 and -1 get no constant.
  void add(Sum& sum, const std::string& name, double value, const std::string& signal);
  void assign(const std::string& target, Sum sum);
  /// The next assignment opens a paragraph with this comment.
  void describe(std::string comment) { pending_comment = std::move(comment); }
  /// Drops the assignments, states and constants that no output depends on.
  void prune();

  std::string pending_comment;
};

/// A program with its updates spelled out, ready to print.
struct Listing {
  std::vector<std::string> memory;  ///< What lasts from one sample to the next; starts at 0.
  std::vector<Assignment> steps;    ///< Each target outside `memory` is assigned once.
};
Listing listing(const Program& program);

}  // namespace loopwright::exporting
