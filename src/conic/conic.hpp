#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

/// A dense primal-dual interior-point solver for
///
///   minimise c'x   subject to   F_k(x) in K_k for each constraint k,
///
/// where each F_k is affine and each K_k is a linear, second-order or semidefinite cone. It is
/// shaped for few variables and many small cones. It is thread-safe, prints nothing and never
/// exits.
namespace loopwright::conic {

enum class Cone : std::uint8_t {
  kZero,         ///< Each row is 0.
  kLinear,       ///< Each row is 0 or more.
  kSecondOrder,  ///< The first row is at least the norm of the others.
  kSemidefinite  ///< The rows are a symmetric matrix's lower triangle, column by column, unscaled.
};

/// Constraints on `variables` unknowns. A row is `variables + 1` numbers: a coefficient for each
/// unknown, then the constant.
class Constraints {
 public:
  struct Block {
    Cone cone;
    std::size_t first_row;
    int rows;
    std::int64_t tag;  ///< The caller's own; it names the constraint in a certificate.
  };

  explicit Constraints(int variables) : variables_(variables) {}

  /// Appends a cone of zero rows and returns them to be filled; valid until the next call.
  std::span<double> add(Cone cone, int rows, std::int64_t tag = 0);
  /// sum_k x_k M_k + M_variables >= 0 for Hermitian matrices of this size. `matrices` holds them
  /// one after another, by rows, as (real, imaginary) pairs. Real ones skip the real embedding.
  void add_hermitian(int size, std::span<const double> matrices, std::int64_t tag = 0);
  /// The norm of the first `count` unknowns is at most a row, which is returned to be filled.
  std::span<double> add_norm_bound(int count, std::int64_t tag = 0);
  void append(const Constraints& more);

  [[nodiscard]] int variables() const { return variables_; }
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] std::span<const double> rows(const Block& block) const;
  /// How far x is outside a block's cone; negative inside.
  [[nodiscard]] double violation(const Block& block, std::span<const double> x) const;

 private:
  int variables_;
  std::vector<Block> blocks_;
  std::vector<double> data_;
};

enum class Status : std::uint8_t {
  kSolved,
  kNearlySolved,  ///< To reduced accuracy.
  kInfeasible,    ///< `dual` is the certificate.
  kUnbounded,     ///< `x` is the direction.
  kStalled,       ///< `x` is the best iterate.
  kStopped
};

struct Options {
  double tolerance = 1e-8;  ///< On the relative residuals and gap.
  int iterations = 100;
  std::function<bool()> stop;  ///< Polled once an iteration.
};

struct Solution {
  Status status = Status::kStalled;
  std::vector<double> x;
  std::vector<double> dual;  ///< One for each row.
  double value = 0;
  int iterations = 0;
  /// Each block's tag with its share of the dual or certificate, largest first; shares sum to 1, do
  /// not depend on a block's scale, and negligible ones are left out.
  std::vector<std::pair<std::int64_t, double>> binding;

  [[nodiscard]] bool solved() const {
    return status == Status::kSolved || status == Status::kNearlySolved;
  }
};

/// Throws `std::invalid_argument` for sizes that disagree or numbers that are not finite.
Solution solve(std::span<const double> cost, const Constraints& constraints,
               const Options& options = {});

/// Appends some of the constraints of a large problem that x violates, the worst first; none if it
/// violates none.
using Separator = std::function<void(std::span<const double> x, Constraints& violated)>;

/// Solves a problem that has too many constraints to hold: on `working`, then on that and what
/// `separate` adds, until it adds nothing. `working` keeps what was added. If the working set is
/// unbounded, `separate` is given a point far along the direction.
Solution solve_by_exchange(std::span<const double> cost, Constraints& working,
                           const Separator& separate, const Options& options = {});

}  // namespace loopwright::conic
