#pragma once

#include <memory>
#include <vector>

#include "lti/formula.hpp"
#include "numeric/series.hpp"

namespace loopwright::lti {

struct Realisation;
struct Term;
class System;

/// The loops that run through delays inside a model, whose response then has poles without end, at
/// the zeros of det(I + L). Its `poles()` are those of its parts, with these loops open.
class InnerLoop {
 public:
  /// L, which is diagonal: each loop with those before it closed.
  [[nodiscard]] virtual CMatrix gains(const Point& at) const = 0;
  /// det(I + L).
  [[nodiscard]] virtual Series return_difference(const Points& at) const = 0;
  /// A bound on the entries of L that does not oscillate with the delays. In continuous time it
  /// falls to 0.
  [[nodiscard]] virtual double bound(const Point& at) const = 0;

 protected:
  ~InnerLoop() = default;
};

/// A proper, causal system with exact delays: a sum of rational parts, each with its own delay.
/// Immutable, cheap to copy and thread-safe.
///
/// `response` has its poles exactly at `poles()`, however close it is evaluated, and integrators
/// that are exact in the input stay exact. The argument principle relies on both.
class Model {
 public:
  /// A plant, `delay` seconds late. With T > 0, entries in s get a zero-order hold (exact for any
  /// delay), and entries in z need delays of whole samples. Throws `InputError` for ragged rows,
  /// and improper or non-causal entries.
  static Model from_expressions(const ExpressionMatrix& rows, double delay, double T);
  /// A system already in x. With T > 0, `delay` must be whole samples, else `InputError`.
  static Model from_realisation(const Realisation& system, double T, double delay = 0);
  /// A system in s behind a zero-order hold of T > 0 seconds.
  static Model with_hold(const Realisation& continuous, double T, double delay);
  /// Proper functions of x, by rows. Fast enough to call once an iteration.
  static Model from_entries(int outputs, int inputs, std::vector<Rational> entries, double T);

  /// Proper functions of x with their delays, which must be whole samples if T > 0.
  static Model from_terms(int outputs, int inputs, std::vector<Term> terms, double T);
  static Model from_system(std::shared_ptr<const System> system, int outputs, int inputs, double T);
  /// [left, right], in which the unstable and marginal poles that they share count once. Both must
  /// have been made from entries, terms or expressions.
  static Model side_by_side(const Model& left, const Model& right);

  [[nodiscard]] int outputs() const;
  [[nodiscard]] int inputs() const;
  [[nodiscard]] double sample_time() const;

  [[nodiscard]] CMatrix response(const Point& at) const;
  [[nodiscard]] Series response(const Points& at) const;
  /// Entry by entry, the sum of the sizes of the parts: a bound on |response| that does not
  /// oscillate with the delays.
  [[nodiscard]] CMatrix envelope(const Point& at) const;
  /// The response at x = infinity, one matrix for each distinct delay.
  struct Feedthrough {
    double delay = 0;
    CMatrix D;
  };
  [[nodiscard]] std::vector<Feedthrough> feedthrough() const;
  [[nodiscard]] double longest_delay() const;

  /// The modes, as values of x. Every state of a realisation and every pole written in a single
  /// term counts, hidden or not. An unstable or marginal pole shared between entries or terms
  /// counts as often as its McMillan degree; a shared stable pole may be listed more often.
  [[nodiscard]] const std::vector<Complex>& poles() const;
  /// The poles of every part and the zeros that are known, as values of s with Im s >= 0: where
  /// the response changes quickly.
  [[nodiscard]] std::vector<Complex> features() const;

  /// An exact, balanced realisation with the modes of `poles()` (and, when sampled, a state for
  /// each sample of delay). Null for a continuous delay, or more than 64 states of sampled delay.
  [[nodiscard]] const Realisation* realisation() const;
  /// `realisation()`, or else one with each delay replaced by a Pade all-pass of this order.
  [[nodiscard]] Realisation approximation(int order) const;

  /// `sign` times a block of the response. It keeps every mode of the whole.
  [[nodiscard]] Model block(int row, int col, int rows, int cols, double sign) const;

  /// Null unless a loop runs through a delay inside the model.
  [[nodiscard]] const InnerLoop* inner_loop() const;

  /// For a model that is made of others: what this is a view of, and `System::realise` of the view.
  [[nodiscard]] const System& system() const;
  [[nodiscard]] Realisation realise(int pade_order) const;

  struct Data;

 private:
  explicit Model(std::shared_ptr<const Data> data) : data_(std::move(data)) {}
  std::shared_ptr<const Data> data_;
};

}  // namespace loopwright::lti
